// One file on its own, as plain JSON. Nothing here says that a file can be trusted.
import { FormatError, type SignedData, describeCertificate, findSignerCertificate, toHex, verifySigner } from '#pki';
import { describeSecurityInfos, parseSecurityInfos } from '../security-infos/index.js';
import { attempt } from '../../attempt.js';
import { decodeCom } from './com.js';
import { decodeDataGroup } from './data-groups.js';
import { LDS_FILES, type LdsFile, PROTECTED_GROUPS, openDataGroup } from './files.js';
import { MAX_LDS_FILE_BYTES, findLdsFiles } from './recognise.js';
import { decodeCardSecurity, decodeSod } from './sod.js';

/** The signature is checked under the certificate that the file itself carries. */
function describeSignedData(signedData: SignedData): object {
  const [signer] = signedData.signers;
  const certificate = findSignerCertificate(signedData, signer);
  return {
    contentType: signedData.contentType,
    signingTime: signer.signingTime?.toISOString(),
    signatureAlgorithm: signer.signatureAlgorithm,
    signature: certificate && verifySigner(signedData, signer, certificate),
    signer: certificate && describeCertificate(certificate),
  };
}

function describeSod(bytes: Buffer): object {
  const { signedData, hashes, oddities, ...versions } = decodeSod(bytes);
  return {
    ...versions,
    dataGroups: [...hashes.keys()],
    hashes: Object.fromEntries([...hashes].map(([number, digest]) => [`DG${number}`, toHex(digest)])),
    ...(oddities.length > 0 && { oddities }),
    ...describeSignedData(signedData),
  };
}

function describeCardSecurity(bytes: Buffer): object {
  const { securityInfos, signedData } = decodeCardSecurity(bytes);
  return { securityInfos: describeSecurityInfos(securityInfos), ...describeSignedData(signedData) };
}

function describeContent(file: LdsFile, bytes: Buffer, at: Date): object {
  if (file.dataGroup !== undefined) {
    const { raw } = openDataGroup(file.dataGroup, bytes);
    const whole = { base64: raw.toString('base64') };
    const decode = decodeDataGroup.bind(undefined, file.dataGroup, bytes, at);
    return PROTECTED_GROUPS.includes(file.dataGroup) ? { ...attempt(decode).value, ...whole } : (decode() ?? whole);
  }
  switch (file) {
    case LDS_FILES.sod:
      return describeSod(bytes);
    case LDS_FILES.com:
      return decodeCom(bytes);
    case LDS_FILES.cardSecurity:
      return describeCardSecurity(bytes);
    default:
      return { securityInfos: describeSecurityInfos(parseSecurityInfos(bytes)) };
  }
}

/**
 * Decodes one of a passport's files, given as binary, PEM, hex or base64; `type` is its name. Gives `undefined` for
 * any other file, and throws FormatError for a damaged one.
 */
export function describeLdsFile(input: Buffer, at: Date): { readonly type: string } | undefined {
  const [found, ...more] = input.length > MAX_LDS_FILE_BYTES ? [] : findLdsFiles(input);
  if (found === undefined) {
    return undefined;
  }
  if (more.length > 0) {
    throw new FormatError('unsupported', `it holds ${more.length + 1} of a passport's files: give one at a time`);
  }
  const { file, bytes } = found;
  const { value, error } = attempt(() => describeContent(file, bytes, at));
  if (error) {
    throw new FormatError(error.code, `${file.name} cannot be read: ${error.message}`, { cause: error });
  }
  return { type: file.name, ...{ description: file.description, ...value } };
}
