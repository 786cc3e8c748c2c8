import { type CertificateDescription, type HashName, describeCertificate } from '#pki';
import type { ChipAccess, ChipEvidence, ChipProof } from '../evidence.js';
import type { DataGroupFields, Sod } from '../lds/index.js';
import type { DataGroupStatus, Groups } from './groups.js';
import type { Issuer } from './issuer.js';
import type { SensitiveFields } from './sensitive.js';

/**
 * What a travel document holds, as plain JSON. Only groups that match their hashes in EF.SOD are decoded; whether
 * EF.SOD itself can be trusted is the verdict's to say.
 */
export interface PassportData extends DataGroupFields, SensitiveFields {
  /** By name, `DG1`: what became of each group that EF.SOD lists or that was supplied. */
  readonly dataGroups: Readonly<Record<string, DataGroupStatus>>;
  /** By name, in base64: the matching groups that are not decoded, and DG3 and DG4. */
  readonly raw: Readonly<Record<string, string>>;
  readonly securityObject: {
    readonly version: number;
    readonly hashAlgorithm: HashName;
    readonly ldsVersion?: string;
    /** The signer's own claim. */
    readonly signingTime?: string;
  };
  readonly signer?: CertificateDescription;
  /** The CSCA that issued the signer's certificate, and where it came from. */
  readonly anchor?: CertificateDescription & { readonly source: string };
  /** Absent for a dump. */
  readonly chip?: { readonly access: ChipAccess; readonly proofs: readonly Omit<ChipProof, 'publicKey'>[] };
}

export function passportData(sod: Sod, groups: Groups, issuer: Issuer, chip: ChipEvidence | undefined): PassportData {
  const { version, hashAlgorithm, ldsVersion } = sod;
  const { signer, anchor, signedAt } = issuer;
  const dataGroups: Record<string, DataGroupStatus> = {};
  groups.statuses.forEach((status, number) => (dataGroups[`DG${number}`] = status));
  return Object.assign({}, groups.fields, {
    dataGroups,
    raw: groups.raw,
    securityObject: { version, hashAlgorithm, ldsVersion, signingTime: signedAt?.toISOString() },
    ...(signer && { signer: describeCertificate(signer) }),
    ...(anchor && { anchor: Object.assign(describeCertificate(anchor.certificate), { source: anchor.source }) }),
    ...(chip && {
      chip: {
        access: chip.access,
        proofs: chip.proofs.map(({ protocol, outcome, detail }) => ({ protocol, outcome, detail })),
      },
    }),
  });
}
