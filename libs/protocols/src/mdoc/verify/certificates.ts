import { type Certificate, parseCertificate } from '#pki';

/** A busy gateway meets a few hundred signers. Theirs are under 1 kB. */
const MAX_ENTRIES = 1024;
const MAX_ENTRY_BYTES = 4096;

const parsed = new Map<string, Certificate>();

/** One object for the same bytes, so that a signer's key is imported once. Being here gives it no trust. */
export function knownCertificate(der: Buffer): Certificate {
  if (der.length > MAX_ENTRY_BYTES) {
    return parseCertificate(der);
  }
  const key = der.toString('latin1');
  let certificate = parsed.get(key);
  if (certificate === undefined) {
    // Into memory of its own: a view, or a piece of Node's pool, would keep a holder's data alive.
    certificate = parseCertificate(Buffer.alloc(der.length, der));
    if (parsed.size >= MAX_ENTRIES) {
      parsed.delete(parsed.keys().next().value ?? '');
    }
    parsed.set(key, certificate);
  }
  return certificate;
}
