// A passport's files, in the forms that the contenders take them.
import { constants } from 'node:crypto';
import { TrustStore, parseSignedData, readTlv } from '#pki';
import { verifyPassport } from '#protocols';

/** What the floor is handed ready-made. */
function signedParts({ sod, dataGroups }, hashAlgorithm) {
  const { content, certificates, signers } = parseSignedData(readTlv(sod).value);
  const [{ digestAlgorithm, signatureAlgorithm, signedAttributes, signature }] = signers;
  const { scheme, saltLength } = signatureAlgorithm;
  return {
    signer: certificates[0].raw,
    keyOptions: scheme === 'rsa-pss' ? { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength } : {},
    signed: [digestAlgorithm, signedAttributes.signedBytes, signature],
    hashed: [[digestAlgorithm, content], ...[...dataGroups.values()].map((file) => [hashAlgorithm, file])],
  };
}

/** With what every contender must find in the files. */
export function passportSetting(files, documentNumber, at) {
  const { data } = verifyPassport({ files }, { trust: new TrustStore({ anchors: [] }), at });
  const portrait = data.faces[0].base64;
  const groups = Object.fromEntries([...files.dataGroups].map(([number, file]) => [number, file.toString('base64')]));
  return {
    node: { at, files, documentNumber, portrait, parts: signedParts(files, data.securityObject.hashAlgorithm) },
    java: {
      sod: files.sod.toString('base64'),
      groups,
      documentNumber,
      portraitBytes: Buffer.byteLength(portrait, 'base64'),
    },
  };
}
