// The files that settings name. A message names the setting, and never quotes what is in the file.
import { isUtf8 } from 'node:buffer';
import { X509Certificate, createPrivateKey } from 'node:crypto';
import { closeSync, openSync, readSync } from 'node:fs';
import { ConfigError, errorCode } from '../errors.js';

/** A bundle of every public root has about 220 KiB. */
const MAX_BYTES = 1 << 20;
const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----([^-]+)-----END CERTIFICATE-----/g;

/** Reads to the end, whatever size the file claims: it may be a pipe. */
function readBytes(setting: string, path: string): Buffer {
  const bytes = Buffer.alloc(MAX_BYTES + 1);
  let length = 0;
  let file: number | undefined;
  try {
    file = openSync(path, 'r');
    for (let count = 1; count > 0 && length < bytes.length; length += count) {
      count = readSync(file, bytes, length, bytes.length - length, null);
    }
  } catch (error) {
    const code = errorCode(error);
    // Without the path, which by a common slip is the secret or the key itself.
    const state = code === 'ENOENT' ? 'does not exist' : `cannot be read (${code ?? ''})`;
    throw new ConfigError(`${setting} names a file that ${state}`);
  } finally {
    if (file !== undefined) {
      closeSync(file);
    }
  }
  if (length > MAX_BYTES) {
    throw new ConfigError(`${setting} ${path} is larger than 1 MiB`);
  }
  return bytes.subarray(0, length);
}

function textOf(bytes: Buffer): string {
  const littleEndian = (bytes[0] === 0xff && bytes[1] === 0xfe) || bytes[1] === 0;
  const bigEndian = (bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0;
  const encoding = littleEndian ? 'utf-16le' : bigEndian ? 'utf-16be' : isUtf8(bytes) ? 'utf-8' : 'latin1';
  const text = new TextDecoder(encoding).decode(bytes);
  // The `copy` of Windows ends a file that it joins with 1A.
  return (text.endsWith('\x1a') ? text.slice(0, -1) : text).trim();
}

export function readTextFile(setting: string, path: string): string {
  return textOf(readBytes(setting, path));
}

/** One certificate in DER, or any number in PEM, as PEM. Node would pass over a damaged one in silence. */
export function readCertificates(setting: string, path: string): string {
  const bytes = readBytes(setting, path);
  const blocks = [...textOf(bytes).matchAll(PEM_CERTIFICATE)].map(([, base64 = '']) => Buffer.from(base64, 'base64'));
  try {
    return (blocks.length > 0 ? blocks : [bytes]).map((der) => new X509Certificate(der).toString()).join('');
  } catch {
    throw new ConfigError(`${setting} ${path} must hold certificates, in PEM or DER`);
  }
}

/** As PEM. */
export function readPrivateKey(setting: string, path: string): string {
  const bytes = readBytes(setting, path);
  const asDer = (['pkcs8', 'sec1', 'pkcs1'] as const).map((type) => ({ key: bytes, format: 'der' as const, type }));
  const lines = textOf(bytes)
    .split(/[\r\n]/)
    .map((line) => line.trim());
  // With a passphrase, though an empty one, OpenSSL does not prompt for it.
  for (const form of [{ key: lines.filter(Boolean).join('\n') }, ...asDer]) {
    try {
      return createPrivateKey({ ...form, passphrase: '' })
        .export({ format: 'pem', type: 'pkcs8' })
        .toString();
    } catch {
      continue;
    }
  }
  throw new ConfigError(`${setting} ${path} must hold a private key without a passphrase, in PEM or DER`);
}
