import { Database, FileBadge, Landmark, type LucideIcon } from 'lucide-react';
import type { PropsWithChildren, ReactNode } from 'react';
import type { Certificate, Result } from '../api/types.js';
import { commonName, day, visible } from '../ui/format.js';

export interface Path {
  readonly signer?: Certificate;
  readonly anchor?: Certificate;
}

/** The certificates alone. A signature card's own is its holder's, and so is left out. */
export function pathsOf({ kind, data }: Result): Path[] {
  const documents = kind === 'mdoc' ? ((data.documents ?? []) as Path[]) : [data as Path];
  return documents
    .map(({ signer, anchor }) => ({ signer: kind === 'signature-card' ? undefined : signer, anchor }))
    .filter(({ signer, anchor }) => signer ?? anchor);
}

type StopProps = PropsWithChildren<{ icon: LucideIcon; part: string; name: string }>;

function Stop({ icon: Icon, part, name, children }: StopProps): ReactNode {
  return (
    <li>
      <Icon />
      <div>
        <small>{part}</small>
        <strong>{visible(name)}</strong>
        {children}
      </div>
    </li>
  );
}

function Holding({ icon, part, certificate }: { icon: LucideIcon; part: string; certificate: Certificate }): ReactNode {
  const { subject, notBefore, notAfter, key, serialNumber, fingerprint } = certificate;
  return (
    <Stop icon={icon} part={part} name={commonName(subject)}>
      <p>{visible(subject)}</p>
      <p>
        {day(notBefore)} to {day(notAfter)} · {key} · serial {serialNumber}
      </p>
      <code>{fingerprint}</code>
    </Stop>
  );
}

export function CertificatePath({ signer, anchor }: Path): ReactNode {
  const hasIntermediates = signer && anchor && signer.issuer !== anchor.subject;
  return (
    <ol className="path">
      {signer && <Holding icon={FileBadge} part="Document signer" certificate={signer} />}
      {signer && (hasIntermediates || !anchor) && (
        <Stop
          icon={Landmark}
          part={anchor ? 'Names as its issuer' : 'Names as its issuer, with no path to an anchor'}
          name={signer.issuer}
        />
      )}
      {anchor && <Holding icon={Landmark} part="Trust anchor" certificate={anchor} />}
      {anchor?.source !== undefined && <Stop icon={Database} part="Source of the anchor" name={anchor.source} />}
    </ol>
  );
}
