// The DeviceRequest, ISO 18013-5 §8.3.2.1.2.1, with reader authentication, §9.1.4.
import {
  type CborInput,
  type CoseSigner,
  EncodedCbor,
  FormatError,
  coseKeySpki,
  coseSigner,
  createCoseSign1,
  embeddedCbor,
  encodeCbor,
  keyFingerprint,
  parseCertificate,
  parseKeyPair,
  unwrapInput,
} from '#pki';
import { attempt } from '../../attempt.js';
import { readerAuthenticationBytes } from '../model/transcript.js';
import { checkRequest } from './parse-profile.js';
import type { DocumentRequest, RequestProfile } from './profile.js';

export interface DeviceRequestOptions {
  readonly sessionTranscript: Buffer;
  /** Signs each document's request, and carries the reader's certificates. */
  readonly readerAuth?: CoseSigner;
}

function docRequest({ docType, nameSpaces }: DocumentRequest, options: DeviceRequestOptions): CborInput {
  const intents = Object.entries(nameSpaces).map(([nameSpace, elements]) => {
    const flags = Object.entries(elements).map(
      ([identifier, { intentToRetain }]) => [identifier, intentToRetain] as const,
    );
    return [nameSpace, new Map(flags)] as const;
  });
  const itemsRequestBytes = encodeCbor(embeddedCbor({ docType, nameSpaces: new Map(intents) }));
  const { sessionTranscript, readerAuth } = options;
  return {
    itemsRequest: new EncodedCbor(itemsRequestBytes),
    readerAuth:
      readerAuth &&
      createCoseSign1(readerAuthenticationBytes(sessionTranscript, itemsRequestBytes), readerAuth, { detached: true }),
  };
}

export function buildDeviceRequest(request: RequestProfile, options: DeviceRequestOptions): Buffer {
  checkRequest(request);
  return encodeCbor({
    version: '1.0',
    docRequests: request.documents.map((document) => docRequest(document, options)),
  });
}

/** The reader's key and certificates, which may be in one file and in any order. The key's own goes first. */
export function parseReaderAuth(keyFile: Buffer, chainFile: Buffer): CoseSigner {
  const pair = parseKeyPair(keyFile);
  const fingerprint = keyFingerprint(coseKeySpki(pair.publicKey));
  const objects = unwrapInput(chainFile);
  const certificates = objects.flatMap((bytes) => attempt(() => parseCertificate(bytes)).value ?? []);
  const leaf = certificates.find((certificate) => certificate.keyFingerprint === fingerprint);
  if (leaf === undefined) {
    const problem = certificates.length === 0 ? 'holds no certificate' : "has no certificate for the reader's key";
    throw new FormatError('malformed', `the reader's chain ${problem}`);
  }
  const chain = new Set([leaf]);
  // A set's iteration takes in what is added to it meanwhile.
  for (const { issuer } of chain) {
    chain.add(certificates.find(({ subject }) => subject.key === issuer.key) ?? leaf);
  }
  return coseSigner(
    pair,
    Array.from(chain, ({ raw }) => raw),
  );
}
