// What a signature card and the gateway make, before OpenSSL and Bouncy Castle; and what those make, before ours.
import { spawnSync } from 'node:child_process';
import { X509Certificate, randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from '@jest/globals';
import { TrustStore, fromBigInt, fromHex, hash, parsePublicKey, parseTlv, parseTlvs, toBigInt } from '#pki';
import { PROFILES, parseSignatureTerminal, verifyCardSignature } from '#protocols';
import { AuthenticationPki, generateSpecimenKey } from '#specimens';
import { recoverIso9796 } from '../../../libs/protocols/src/iso7816/iso9796.js';
import {
  DOCUMENT,
  PIN,
  SIGN,
  at,
  chipOf,
  flipped,
  issue,
  operate,
  pki,
  rsa,
} from '../../../libs/protocols/src/sigg/testing/desk.js';
import { startOracle } from './oracle.js';

const oracle = startOracle();
const cwd = mkdtempSync(join(tmpdir(), 'idgate-'));
afterAll(async () => {
  rmSync(cwd, { recursive: true });
  await oracle.stop();
});

function openssl(command, files) {
  Object.entries(files).forEach(([name, content]) => writeFileSync(join(cwd, name), content));
  const { error, status, stdout } = spawnSync('openssl', command.split(' '), { cwd });
  if (error) throw error;
  return status === 0 ? stdout : undefined;
}

const pem = (certificate) => new X509Certificate(certificate).toString();
const pkcs8 = ({ privateKey }) => privateKey.export({ type: 'pkcs8', format: 'der' });
const modulusOf = ({ spki }) => parsePublicKey(spki).modulus;
const rsa2048 = generateSpecimenKey({ type: 'rsa', bits: 2048 });

describe('detached CMS', () => {
  it.each([
    ['table-g3', 'rsa-pkcs1', 'sha1'],
    ['table-g3', 'rsa-pkcs1', 'sha256'],
    ['table-g3', 'rsa-pkcs1', 'sha512'],
    ['ripemd-chained', 'rsa-pkcs1', 'ripemd160'],
    ['dsa-t0', 'dsa', 'sha1'],
    ['ecdsa', 'ecdsa', 'sha1'],
    ['ecdsa', 'ecdsa', 'ripemd160'],
    ['ecdsa', 'ecdsa', 'sha256'],
    ['ecdsa', 'ecdsa', 'sha384'],
  ])('of %s with %s and %s verifies for its data alone', async (maker, scheme, name) => {
    const { data } = await operate(chipOf({ maker, keys: { rsa: rsa2048 } }), { ...SIGN, scheme, hash: name });
    const cms = Buffer.from(data.signature.cms, 'base64');
    expect((await oracle.ask('verify-cms', cms, DOCUMENT))?.toString('base64')).toBe(data.certificates[0]);
    expect(await oracle.ask('verify-cms', cms, flipped(DOCUMENT))).toBeUndefined();

    const command = `cms -verify -binary -inform DER -in cms -content data -CAfile root -purpose any -attime ${+at / 1000}`;
    const content = (bytes) => openssl(command, { cms, data: bytes, root: pem(pki.root.certificate) });
    // OpenSSL lacks the identifier of BSI TR-03111.
    expect(content(DOCUMENT)).toEqual(scheme === 'ecdsa' && name === 'ripemd160' ? undefined : DOCUMENT);
    expect(content(flipped(DOCUMENT))).toBeUndefined();
  });

  it.each([
    ['', 'sha256'],
    [' -noattr', 'sha1'],
    [' -keyid -outform PEM', 'ripemd160'],
  ])('that OpenSSL signs with "%s" and %s verifies here', (options, name) => {
    const holder = pki.issueHolder('Erika Specimen', { key: rsa, notAfter: new Date('2099-01-01') });
    const signature = openssl(
      `cms -sign -binary -in data -signer cert -inkey key -certfile ca -md ${name} -outform DER${options}`,
      {
        data: DOCUMENT,
        cert: pem(holder.certificate),
        key: rsa.privateKey.export({ type: 'pkcs8', format: 'pem' }),
        ca: pem(pki.authority.certificate),
      },
    );
    const verdict = (data) =>
      verifyCardSignature(
        { data, signature },
        { trust: new TrustStore(pki.trust()), at, profile: PROFILES['sigg-1998'] },
      ).verdict;
    expect([verdict(DOCUMENT), verdict(flipped(DOCUMENT))]).toEqual(['valid', 'invalid']);
  });
});

describe('ISO 9796-2', () => {
  it.each([
    ['table-g2', 'sha1'],
    ['table-g1', 'ripemd160'],
  ])('with a random number, of %s, opens in OpenSSL to the layout of Annex A §2.1.1', async (maker, name) => {
    const { data } = await operate(chipOf({ maker }), { ...SIGN, hash: name });
    const files = { cert: pem(Buffer.from(data.certificates[0], 'base64')), data: DOCUMENT };
    const signature = Buffer.from(data.signature.value, 'base64');
    const opened = openssl('pkeyutl -verifyrecover -certin -inkey cert -pkeyopt rsa_padding_mode:none -in signature', {
      ...files,
      signature,
    });
    const digest = openssl(`dgst -${name} -binary data`, files).toString('hex');
    expect(opened.toString('hex')).toMatch(new RegExp(`^60(00){97}01.{16}${digest}bc$`));
  });

  it.each([
    ['as it should be', 'valid', (input) => input],
    ['another header', 'invalid', (input) => input.fill(0x40, 0, 1)],
    ['a bit in its padding', 'invalid', (input) => flipped(input, 50)],
    ['no end to its padding', 'invalid', (input) => flipped(input, 98)],
    ['another digest', 'invalid', (input) => flipped(input, 110)],
    ['another trailer', 'invalid', (input) => input.fill(0xcc, 127)],
  ])('with a random number and %s is %s', async (_, verdict, change) => {
    const input = Buffer.concat([
      fromHex(`60${'00'.repeat(97)}01`),
      randomBytes(8),
      hash('sha1', DOCUMENT),
      fromHex('BC'),
    ]);
    const signature = Buffer.from((await oracle.ask('rsa-private', pkcs8(rsa), change(input))).toString('base64'));
    const certificates = [issue({ maker: 'table-g1' }).holders[0].certificate, pki.authority.certificate];
    const options = { trust: new TrustStore(pki.trust()), at, profile: PROFILES['sigg-1998'] };
    expect(verifyCardSignature({ data: DOCUMENT, signature, certificates }, options).verdict).toBe(verdict);
  });

  // A key of 1024 bits has room for 106 bytes.
  it.each(
    (['sha1', 'ripemd160'] as const).flatMap((name) =>
      [1, 104, 105, 106, 107, 167].map((length) => [name, length] as const),
    ),
  )("recovers Bouncy Castle's message with %s of %i bytes", async (name, length) => {
    const message = randomBytes(length);
    const signature = await oracle.ask(`sign-${name}`, pkcs8(rsa), message);
    const recover = (rest) => recoverIso9796(parsePublicKey(rsa.spki), name, signature, rest);
    expect(recover(message.subarray(106))).toEqual(message.subarray(0, 106));
    expect(recover(Buffer.concat([message.subarray(106), Buffer.of(0)]))).toBeUndefined();
  });
});

it.each(['rsa-768', 'rsa-1024'] as const)(
  'Bouncy Castle follows a customer session with %s, to the PIN',
  async (kind) => {
    const devices = new AuthenticationPki({ kind });
    const { key: cardKey } = devices.issueCard(Buffer.alloc(8));
    const card = issue({ authentication: { pki: devices, key: cardKey } });
    const exchanges = [];
    const wire = (apdu, send) => {
      const answer = send(apdu);
      exchanges.push({
        header: apdu.subarray(0, 4),
        data: apdu.subarray(5, 5 + apdu[4]),
        answer: answer.subarray(0, -2),
      });
      return answer;
    };
    const terminal = parseSignatureTerminal(devices.terminalFile());
    expect((await operate(card.chip(), SIGN, { terminal, wire })).verdict).toBe('valid');

    // Annex B §2.2
    const [signature, remainder] = parseTlv(devices.terminal.certificate).children();
    const content = await oracle.ask('recover-sha1', devices.authority.key.spki, signature.value, remainder.value);
    expect(Buffer.concat([content, remainder.value]).subarray(-4 - Number(kind.slice(4)) / 8)).toEqual(
      Buffer.concat([fromBigInt(modulusOf(devices.terminal.key)), fromHex('00010001')]),
    );

    // Annex D §1: a token is the signature or its complement, encrypted for the other side.
    const keyPart = async (token, receiver, sender, challenge) => {
      const minimum = toBigInt(await oracle.ask('rsa-private', pkcs8(receiver), token));
      const recover = (value) => oracle.ask('recover-sha1', sender.spki, fromBigInt(value), challenge);
      expect(2n * minimum < modulusOf(sender)).toBe(true);
      return toBigInt(((await recover(minimum)) ?? (await recover(modulusOf(sender) - minimum))).subarray(-32));
    };
    const [internal, challenge, external] = [0x88, 0x84, 0x82].map((ins) =>
      exchanges.find(({ header }) => header[1] === ins),
    );
    const toTerminal = Buffer.concat([challenge.answer, card.serialNumber.subarray(-8)]);
    const k1 = await keyPart(internal.answer, devices.terminal.key, cardKey, internal.data);
    const k2 = await keyPart(external.data, cardKey, devices.terminal.key, toTerminal);
    const keys = fromBigInt(k1 ^ k2, 32);

    // Annex D §5
    let ssc = toBigInt(Buffer.concat([challenge.answer.subarray(4), internal.data.subarray(4, 8)]));
    const secrets = [];
    for (const { header, data, answer } of exchanges.slice(exchanges.indexOf(external) + 1)) {
      const headerBlock = data.length > 10 ? Buffer.concat([header, fromHex('80000000')]) : header;
      for (const [start, body] of [
        [headerBlock, data],
        [Buffer.alloc(0), answer],
      ]) {
        const covered = Buffer.concat([fromBigInt(++ssc, 8), start, body.subarray(0, -10)]);
        expect(await oracle.ask('retail-mac', keys.subarray(16), covered)).toEqual(body.subarray(-8));
        const cryptogram = parseTlvs(body)
          .find(({ tag }) => tag === 0x87)
          ?.value.subarray(1);
        if (cryptogram) secrets.push(`${await oracle.ask('decrypt', keys.subarray(0, 16), cryptogram)}`);
      }
    }
    expect(secrets).toEqual(['SEEIGEL1', PIN]);
  },
);
