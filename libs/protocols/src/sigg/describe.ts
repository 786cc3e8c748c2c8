// One file of a signature card, as plain JSON. Nothing here says that it can be trusted.
import {
  FormatError,
  Tag,
  attempt,
  describeCertificate,
  findSignerCertificate,
  parseSignedData,
  toHex,
  unwrapInput,
} from '#pki';
import { statusText } from '../iso7816/apdu.js';
import { describeServices } from './actions/identify.js';
import { parseAtr } from './files/atr.js';
import { type Descriptor, parseDescriptors } from './files/descriptors.js';
import { parseGlobalData } from './files/global-data.js';
import { LOG_RECORD_BYTES, parseLogRecord } from './files/log-record.js';
import { parseRootKeys } from './files/root-keys.js';
import { asciiText } from './files/text.js';
import { parseContent, parseSealedCertificate } from './terminal/certificates.js';
import { Field, certificateProfile, splitContent } from './terminal/header-lists.js';
import { CMS_DATA } from './verify/cms.js';

/** Detached CMS with a long chain is the largest of these. */
const MAX_FILE_BYTES = 64 * 1024;

/** Gives `undefined` for what is not its kind of file. */
type Recogniser = (bytes: Buffer) => object | undefined;

const startsWith = (bytes: Buffer, pattern: RegExp): boolean => pattern.test(bytes.toString('hex', 0, 24));

/** Bytes and the card's numbers in hex, without what the template does not have. */
function describeDescriptor(descriptor: Descriptor): object {
  const plain = (value: unknown): unknown => {
    if (Array.isArray(value)) {
      return value.length > 0 ? value.map(plain) : undefined;
    }
    return Buffer.isBuffer(value)
      ? toHex(value)
      : typeof value === 'number'
        ? statusText(value).replace(/^00/, '')
        : value;
  };
  return Object.fromEntries(Object.entries(descriptor).map(([key, value]) => [key, plain(value)]));
}

const descriptors: Recogniser = (bytes) => {
  if (!startsWith(bytes, /^(a[0-9ab](81)?..80|8[de]0|5f2f01)/)) {
    return undefined;
  }
  const parsed = parseDescriptors(bytes);
  const { services, profile, fileMapping, irregular } = parsed;
  return {
    type: 'EF.SSD',
    ...(services.length > 0 && describeServices(parsed)),
    services: services.map(describeDescriptor),
    descriptorSet: profile && toHex(profile),
    ...(fileMapping.length > 0 && {
      fileMapping: Object.fromEntries(fileMapping.map((pair) => pair.map(statusText))) as object,
    }),
    ...(irregular && { irregular }),
  };
};

const globalData: Recogniser = (bytes) => {
  const data = startsWith(bytes, /^5a0[89a-d]/) ? parseGlobalData(bytes) : undefined;
  return (
    data && { type: 'EF.GDO', serialNumber: toHex(data.serialNumber ?? Buffer.alloc(0)), holderName: data.holderName }
  );
};

const rootKeys: Recogniser = (bytes) => {
  const keys = bytes[0] === Tag.Set ? attempt(() => parseRootKeys(bytes)) : [];
  return keys instanceof FormatError || keys.length === 0 ? undefined : { type: 'EF.PK.RCA.DS', keys };
};

const log: Recogniser = (bytes) => {
  const count = bytes.length / LOG_RECORD_BYTES;
  if (!Number.isInteger(count) || !/^(19|20)\d{10}[ -~]{38}\d{3}/.test(bytes.toString('latin1', 0, LOG_RECORD_BYTES))) {
    return undefined;
  }
  const records = Array.from({ length: count }, (_, index) =>
    bytes.subarray(index * LOG_RECORD_BYTES, (index + 1) * LOG_RECORD_BYTES),
  );
  return { type: 'EF.PROT', log: records.flatMap((record) => parseLogRecord(record) ?? []) };
};

const atr: Recogniser = (bytes) => {
  const decoded = bytes.length > 2 ? attempt(() => parseAtr(bytes)) : undefined;
  return decoded === undefined || decoded instanceof FormatError ? undefined : { type: 'ATR', ...decoded };
};

/** Table B.2: the name, and the extension for key referencing. */
const referenceText = (reference: Buffer): string =>
  `${asciiText(reference.subarray(0, 5))} ${toHex(reference.subarray(5))}`;

/** A certificate of BSI TR-03110 has the same outer tag, and 7F4E inside it. */
const authenticationCertificate: Recogniser = (bytes) => {
  if (!startsWith(bytes, /^7f21(81..|82....|[0-7].)5f(37|4e)/)) {
    return undefined;
  }
  const { authority, recovers, visible } = parseSealedCertificate(bytes);
  const common = { type: 'Authentication certificate', authority: referenceText(authority), messageRecovery: recovers };
  if (recovers) {
    return { ...common, content: "inside the signature: only its authority's key opens it" };
  }
  const profile = visible[0] ?? 0;
  const { role, kind, fields } = certificateProfile(profile);
  const holder = splitContent(visible, fields)(Field.Holder);
  const content = kind === 'root-curve' ? undefined : parseContent(visible);
  return {
    ...common,
    profile,
    holder: role === 'authority' ? referenceText(holder.subarray(4)) : toHex(holder),
    role: content?.role ?? role,
    algorithm: content?.oid,
    key: content ? `${content.key.type.toUpperCase()}-${content.key.bits}` : "EC, on its root's curve",
  };
};

const detachedSignature: Recogniser = (bytes) => {
  const isDetached = bytes[0] === Tag.Sequence && attempt(() => parseSignedData(bytes)) instanceof FormatError;
  const signedData = isDetached ? attempt(() => parseSignedData(bytes, Buffer.alloc(0))) : undefined;
  if (signedData === undefined || signedData instanceof FormatError || signedData.contentType !== CMS_DATA) {
    return undefined;
  }
  const [info] = signedData.signers;
  const signer = findSignerCertificate(signedData, info);
  return {
    type: 'Detached signature',
    signatureAlgorithm: info.signatureAlgorithm,
    signingTime: info.signingTime?.toISOString(),
    signer: signer && describeCertificate(signer),
    certificates: signedData.certificates.map(({ subject }) => subject.text),
  };
};

const RECOGNISERS = [descriptors, globalData, rootKeys, log, atr, authenticationCertificate, detachedSignature];

/** `undefined` for what is no such file. Throws `FormatError` for a damaged one that is. */
export function describeSignatureCardFile(file: Buffer): object | undefined {
  const unwrapped = file.length > MAX_FILE_BYTES ? [] : attempt(() => unwrapInput(file));
  const forms =
    file.length > MAX_FILE_BYTES ? [] : [file, ...(unwrapped instanceof FormatError ? [] : unwrapped.slice(0, 1))];
  for (const bytes of forms) {
    for (const recognise of RECOGNISERS) {
      const description = recognise(bytes);
      if (description) {
        return description;
      }
    }
  }
  return undefined;
}
