// What a card shows without its PIN: §11, §12 and §15.
import { FormatError, attempt, toHex } from '#pki';
import { step } from '../../result/steps.js';
import { certificateFids, certificatesIn } from '../card/certificates.js';
import { contentOf, mappedFid, readObjectFiles } from '../card/files.js';
import type { OpenedCard } from '../card/opening.js';
import { type SignatureWarning, check, passed } from '../codes.js';
import { parseAtr } from '../files/atr.js';
import type { Descriptors } from '../files/descriptors.js';
import { Fid } from '../files/identifiers.js';
import { parseRootKeys } from '../files/root-keys.js';
import { formatOf, holderReference, servicesOf } from '../files/services.js';
import type { CardRootKey, SignatureAction, SignatureCardDescription } from '../types.js';
import { judgeSigner } from '../verify/signer.js';
import type { Outcome, Session } from './session.js';

export function describeServices(descriptors: Descriptors): Omit<SignatureCardDescription, 'atr'> {
  const [pin, biometric] = [holderReference(descriptors, 'pin'), holderReference(descriptors, 'biometric')];
  const formats = servicesOf(descriptors, 'signature-computation').flatMap((one) => formatOf(one) ?? []);
  const holder = pin ?? biometric;
  const offered: [SignatureAction, unknown][] = [
    ['identify', true],
    ['sign', holder && formats.length],
    ['verify-in-card', servicesOf(descriptors, 'signature-verification').length],
    ['pin-status', holder],
    ['change-pin', holder],
    ['reset-pin', holder?.reset],
  ];
  return {
    actions: offered.flatMap(([action, isOffered]) => (isOffered ? [action] : [])),
    formats,
    pinFormat: pin?.format === 'biometric' ? undefined : pin?.format,
    biometric: biometric !== undefined,
    signaturesPerPin: descriptors.signaturesPerPin,
  };
}

export function describeCard(
  { globalData, descriptors }: OpenedCard,
  atr: Buffer | undefined,
): SignatureCardDescription {
  const decoded = atr && attempt(() => parseAtr(atr));
  return {
    serialNumber: globalData.serialNumber && toHex(globalData.serialNumber),
    holderName: globalData.holderName,
    atr: decoded instanceof FormatError ? undefined : decoded,
    ...describeServices(descriptors),
  };
}

export async function identify(session: Session): Promise<Outcome> {
  const { card, descriptors, policy } = session;
  const services = servicesOf(descriptors, 'signature-computation').slice(0, 1);
  const certificateFiles = services.map((service) => certificateFids(service, descriptors));
  const keyFiles = new Set([
    ...[Fid.RootKeys, Fid.AuthorityKeys].map((fid) => mappedFid(descriptors, fid)),
    ...services.flatMap(({ authorityKeyFile }) => authorityKeyFile ?? []),
  ]);
  const files = await step(session, 'read-certificates', () =>
    readObjectFiles(card, [...certificateFiles.flat(), ...keyFiles]),
  );

  const keys = [...keyFiles].flatMap<CardRootKey | FormatError>((fid) => {
    const bytes = contentOf(files.get(fid));
    return bytes ? attempt(() => parseRootKeys(bytes)) : [];
  });
  const unreadable = keys.flatMap((key): SignatureWarning[] =>
    key instanceof FormatError
      ? [{ code: 'unreadable-file', message: `A file of root keys cannot be read: ${key.message}` }]
      : [],
  );
  const [signer] = certificateFiles
    .map((fids) => certificatesIn(files, fids))
    .map(({ holder, others }) => holder && judgeSigner(holder, others, session));
  policy.note(signer?.legacy ?? []);
  return {
    checks: [check('operation', passed('The card has the signature application')), ...(signer?.checks ?? [])],
    warnings: [...unreadable, ...(signer?.warnings ?? [])],
    data: signer?.data,
    rootKeys: keys.flatMap((key) => (key instanceof FormatError ? [] : [key])),
  };
}
