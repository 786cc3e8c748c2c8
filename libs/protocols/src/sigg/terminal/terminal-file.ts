// What a customer terminal holds: the roots that it trusts, and its own keys and certificates.
import { type KeyObject, createPrivateKey } from 'node:crypto';
import { FormatError, unwrapInput } from '#pki';
import { invalid, list, matching, object, readVersionedJson } from '../../json.js';
import { at, decodeHex } from '../operation.js';
import {
  AUTHORITY_OIDS,
  type Authority,
  REFERENCE_BYTES,
  type SealedCertificate,
  hashOfAuthority,
  parseSealedCertificate,
} from './certificates.js';
import { type AuthenticationChain, buildChain } from './chain.js';
import { isPair, keyOfSpki } from './keys.js';

const FILE_VERSION = 1;
/** Of each list. A root has a key for each year and algorithm. */
const MAX_ENTRIES = 64;

export interface TerminalIdentity extends AuthenticationChain {
  readonly privateKey: KeyObject;
}

/** Get one from `parseSignatureTerminal`. */
export interface SignatureTerminal {
  readonly roots: readonly Authority[];
  readonly authorities: readonly SealedCertificate[];
  readonly identities: readonly TerminalIdentity[];
}

function binary<T>(value: unknown, path: string, parse: (bytes: Buffer) => T): T {
  const text = matching(value, path, /\S/, 'PEM, base64 or hex');
  return at(path, () => {
    const [bytes, ...others] = unwrapInput(Buffer.from(text));
    if (bytes === undefined || others.length > 0) {
      throw new FormatError('malformed', 'it must hold one object');
    }
    return parse(bytes);
  });
}

function privateKeyOf(key: Buffer): KeyObject {
  for (const type of ['pkcs8', 'pkcs1', 'sec1'] as const) {
    try {
      return createPrivateKey({ key, format: 'der', type });
    } catch {
      // OpenSSL's error says nothing that the one below does not.
    }
  }
  throw new FormatError('malformed', 'it is no private key, or it is encrypted');
}

function readRoot(json: unknown, path: string): Authority {
  const given = object(json, path, ['reference', 'publicKey', 'algorithm']);
  const reference = decodeHex(given.reference, `${path}.reference`, REFERENCE_BYTES);
  if (reference.length !== REFERENCE_BYTES) {
    throw invalid(`${path}.reference`, `must have ${REFERENCE_BYTES} bytes`);
  }
  const key = binary(given.publicKey, `${path}.publicKey`, keyOfSpki);
  const oid = given.algorithm ?? AUTHORITY_OIDS[key.type];
  if (typeof oid !== 'string' || hashOfAuthority({ oid, key }) === undefined) {
    throw invalid(`${path}.algorithm`, 'must be the OID of a signature algorithm for this key');
  }
  return { reference, key, oid };
}

function readIdentity(json: unknown, path: string, trust: Omit<SignatureTerminal, 'identities'>): TerminalIdentity {
  const given = object(json, path, ['certificate', 'privateKey']);
  const sealed = binary(given.certificate, `${path}.certificate`, parseSealedCertificate);
  const chain = buildChain(sealed, 'terminal', trust.authorities, trust.roots);
  if ('status' in chain) {
    throw invalid(`${path}.certificate`, `does not verify. ${chain.message}`);
  }
  const privateKey = binary(given.privateKey, `${path}.privateKey`, privateKeyOf);
  if (!isPair(chain.content.key, privateKey)) {
    throw invalid(`${path}.privateKey`, 'is not the key of the certificate');
  }
  return { ...chain, privateKey };
}

/** Reads the file that docs/signature-cards.md describes, and checks every key against its chain. Throws `FormatError`. */
export function parseSignatureTerminal(file: Buffer): SignatureTerminal {
  const json = readVersionedJson(file, FILE_VERSION, "a customer terminal's file");
  const given = object(json, 'the file', ['version', 'roots', 'authorities', 'identities']);
  const each = <T>(key: string, read: (json: unknown, path: string) => T, byDefault?: []): T[] =>
    list(given[key] ?? byDefault, key, MAX_ENTRIES).map((one, index) => read(one, `${key}[${index}]`));

  const roots = each('roots', readRoot);
  if (new Set(roots.map(({ reference }) => reference.toString('hex'))).size < roots.length) {
    throw invalid('roots', 'has two keys with one reference');
  }
  const authorities = each('authorities', (one, path) => binary(one, path, parseSealedCertificate), []);
  const identities = each('identities', (one, path) => readIdentity(one, path, { roots, authorities }));
  if (identities.length === 0) {
    throw invalid('identities', 'is empty');
  }
  return { roots, authorities, identities };
}
