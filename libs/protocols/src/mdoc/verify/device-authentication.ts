// mdoc authentication, ISO 18013-5 §9.1.3: the device holds the key that the issuer named, in this very session.
import {
  type CborItem,
  type CoseKey,
  type CoseKeyPair,
  type CoseMac0,
  type CoseSign1,
  type CoseVerification,
  type FormatError,
  agreeSecret,
  parseCoseKey,
  verificationKey,
  verifyCoseMac0,
  verifyCoseSign1,
} from '#pki';
import { attempt } from '../../attempt.js';
import type { Element } from '../model/data.js';
import { deriveTranscriptKey, deviceAuthenticationBytes } from '../model/transcript.js';
import type { KeyAuthorizations } from '../response/mso.js';
import type { ReceivedDocument } from '../response/parse.js';
import type { MdocOptions } from './options.js';
import { type Outcome, elementNames, failed, passed, undecided } from './outcome.js';

type Found = Outcome<'device-authentication'>;

function isAuthorized(
  { nameSpace, identifier }: Element<CborItem>,
  authorizations: KeyAuthorizations | undefined,
): boolean {
  return (
    authorizations !== undefined &&
    (authorizations.nameSpaces.has(nameSpace) || authorizations.dataElements.get(nameSpace)?.has(identifier) === true)
  );
}

const WRONG = {
  signature: "The device's signature is not of this session, or not by the document's key",
  MAC: "The device's MAC is not of this session and this reader key, or not by the document's key",
};

function outcomeOf(verification: CoseVerification, proof: 'signature' | 'MAC'): Found {
  if (verification.valid) {
    return passed(`The device's ${proof} proves that it holds the document's key, in this session`);
  }
  const message = `The device's ${proof} is not accepted: ${verification.message}`;
  switch (verification.reason) {
    case 'algorithm-key-mismatch':
      return failed('algorithm-key-mismatch', message);
    case 'algorithm-unsupported':
    case 'critical-header-unknown':
      return undecided('proof-unsupported', message);
    default:
      return failed('proof-wrong', WRONG[proof]);
  }
}

function checkSignature(signature: CoseSign1, deviceKey: CoseKey, payload: Buffer): Found {
  const key = verificationKey(deviceKey);
  return key === undefined
    ? failed('algorithm-key-mismatch', `The device signed, but the document's key is an ${deviceKey.curve} key`)
    : outcomeOf(verifyCoseSign1(signature, key, payload), 'signature');
}

interface MacInputs {
  readonly payload: Buffer;
  readonly sessionTranscript: Buffer;
  readonly eReaderKey: CoseKeyPair | undefined;
}

function checkMac(mac: CoseMac0, deviceKey: CoseKey, { payload, sessionTranscript, eReaderKey }: MacInputs): Found {
  if (eReaderKey === undefined) {
    return undecided('no-reader-key', "The device's MAC cannot be checked without the reader's ephemeral private key");
  }
  if (eReaderKey.publicKey.curve !== deviceKey.curve) {
    const curves = `the document's key is on ${deviceKey.curve}, and the reader's on ${eReaderKey.publicKey.curve}`;
    return failed('algorithm-key-mismatch', `There can be no MAC: ${curves}`);
  }
  const eMacKey = deriveTranscriptKey(agreeSecret(eReaderKey, deviceKey), sessionTranscript, 'EMacKey');
  return outcomeOf(verifyCoseMac0(mac, eMacKey, payload), 'MAC');
}

function unusableKey({ code, message: cause }: FormatError): Found {
  const message = `The document's key cannot be used: ${cause}`;
  return code === 'unsupported' ? undecided('proof-unsupported', message) : failed('malformed-key', message);
}

export function checkDeviceAuthentication(
  document: ReceivedDocument,
  { sessionTranscript, eReaderKey }: MdocOptions,
): Found {
  const { docType, mso, deviceSigned } = document;
  const unauthorized = deviceSigned?.elements.filter((element) => !isAuthorized(element, mso.keyAuthorizations)) ?? [];
  if (unauthorized.length > 0) {
    return failed(
      'element-not-authorized',
      `The issuer did not authorize the device to sign: ${elementNames(unauthorized)}`,
    );
  }
  if (sessionTranscript === undefined) {
    return undecided('no-transcript', 'Without the session transcript, a copy cannot be told from the original');
  }
  const proof = deviceSigned?.signature ?? deviceSigned?.mac;
  if (deviceSigned === undefined || proof === undefined) {
    return failed('proof-missing', 'The device gave neither a signature nor a MAC');
  }
  const payload = deviceAuthenticationBytes(sessionTranscript, docType, deviceSigned.nameSpacesBytes);
  const { value: found, error } = attempt(() => {
    const deviceKey = parseCoseKey(mso.deviceKey);
    return 'tag' in proof
      ? checkMac(proof, deviceKey, { payload, sessionTranscript, eReaderKey })
      : checkSignature(proof, deviceKey, payload);
  });
  return error ? unusableKey(error) : found;
}
