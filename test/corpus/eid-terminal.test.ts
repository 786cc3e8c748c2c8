// The terminal against BSI's worked example for EAC, and against the security files of real test cards.
import { createCipheriv, createDecipheriv, createPrivateKey } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import { cmac } from '@noble/ciphers/aes.js';
import {
  TrustStore,
  chatOf,
  encodeTlv,
  fromBigInt,
  fromHex,
  parseCertificate,
  parseCvCertificate,
  parseTlv,
  parseTlvs,
  signCv,
  toBigInt,
  toHex,
  verifyCvSignature,
} from '#pki';
import {
  EID_FIELDS,
  describeEidFile,
  describeLdsFile,
  describeSecurityInfos,
  localChannel,
  manageEidPin,
  offersEid,
  parseSecurityInfos,
} from '#protocols';
import { chipVariants, signedVariant } from '../../libs/protocols/src/eid/access/chip-authentication.js';
import { performGeneralAuthentication } from '../../libs/protocols/src/eid/access/general-authentication.js';
import { DATA_GROUP_OF } from '../../libs/protocols/src/eid/fields.js';
import { runSession } from '../../libs/protocols/src/eid/session.js';
import { examineGroups } from '../../libs/protocols/src/eid/verify/groups.js';
import { authenticatePassively } from '../../libs/protocols/src/eid/verify/passive-authentication.js';
import { decodeCardSecurity } from '../../libs/protocols/src/emrtd/lds/sod.js';
import { scriptedRandom } from '../../libs/protocols/src/emrtd/testing/replay.js';
import { selectMasterFile } from '../../libs/protocols/src/iso7816/commands.js';
import { corpusFile, corpusPath } from '../support/corpus.js';

const json = (name) => JSON.parse(corpusFile(`eid/${name}`).toString());
const security = (name) => corpusFile(`eid/security/${name}`);
const tlv = (tag, ...hex) => toHex(encodeTlv(tag, fromHex(hex.join(''))));
const ascii = (text) => toHex(Buffer.from(text));

/** The chip's side of AES secure messaging, apart from the code under test. */
function chipChannel({ k_enc, k_mac }) {
  let ssc = 0n;
  const next = () => fromBigInt(++ssc, 16);
  const pad = (data) => Buffer.concat([data, Buffer.of(0x80)], data.length + 16 - (data.length % 16));
  const aes = (create, iv, data) => create('aes-128-cbc', fromHex(k_enc), iv).setAutoPadding(false).update(data);
  const ivOf = (counter) => aes(createCipheriv, Buffer.alloc(16), counter);
  const mac = (...parts) => Buffer.from(cmac(pad(Buffer.concat(parts)), fromHex(k_mac)).subarray(0, 8));
  return {
    open(header, body) {
      const counter = next();
      const objects = parseTlvs(body);
      expect(objects.pop().value).toEqual(mac(counter, pad(header), ...objects.map(({ raw }) => raw)));
      const cryptogram = objects.find(({ tag }) => tag === 0x87)?.value.subarray(1);
      const padded = cryptogram ? aes(createDecipheriv, ivOf(counter), cryptogram) : Buffer.of(0x80);
      return padded.subarray(0, padded.lastIndexOf(0x80));
    },
    seal(data) {
      const counter = next();
      const cryptogram = encodeTlv(0x87, Buffer.of(1), aes(createCipheriv, ivOf(counter), pad(data)));
      const objects = Buffer.concat([...(data.length > 0 ? [cryptogram] : []), fromHex('99029000')]);
      return Buffer.concat([objects, encodeTlv(0x8e, mac(counter, objects))]);
    },
  };
}

function bodyOf(apdu) {
  if (apdu.length <= 5) {
    return Buffer.alloc(0);
  }
  return apdu[4] === 0 ? apdu.subarray(7, 7 + apdu.readUInt16BE(5)) : apdu.subarray(5, 5 + apdu[4]);
}

/** Serves the example's files. Every other command must be the next of the script, whose steps may switch keys. */
function exampleChip(example, script) {
  const wire = [];
  let channel;
  let file = fromHex(example.ef_cardaccess);
  const run = (header, data) => {
    if (header[1] === 0xb0) {
      const offset = header[2] & 0x80 ? 0 : header.readUInt16BE(2);
      return { answer: header[2] === 0x81 ? Buffer.alloc(0) : file.subarray(offset, offset + 223) };
    }
    const [command, answer = '', keys] = script.shift();
    expect(`${toHex(header)} ${toHex(data)}`).toBe(command);
    file = toHex(data) === '011D' ? fromHex(example.ef_cardsecurity) : file;
    return { answer: fromHex(answer), keys };
  };
  const transmit = (apdu) => {
    const header = apdu.subarray(0, 4);
    const { answer, keys } = run(header, channel ? channel.open(header, bodyOf(apdu)) : bodyOf(apdu));
    const response = Buffer.concat([channel ? channel.seal(answer) : answer, fromHex('9000')]);
    wire.push(...(channel ? [{ command: toHex(apdu), response: toHex(response) }] : []));
    channel = keys ? chipChannel(keys) : channel;
    return response;
  };
  return { transmit, wire };
}

describe.each([
  ['ecdh', '02'],
  ['dh', '01'],
])('the worked example with %s', (name, agreement) => {
  const example = json('worked-example.json')[name];
  const { pace, ta, ca, sm, derived_group: group } = example;
  const cvca = parseCvCertificate(fromHex(ta.cvca_cert));
  const dv = parseCvCertificate(fromHex(ta.dv_cert), cvca.publicKey);
  const certificate = parseCvCertificate(fromHex(ta.terminal_cert), dv.publicKey);
  const value = (hex) => toHex(fromBigInt(toBigInt(fromHex(hex))));
  // The example's DH exponents exceed the group's order, below which the terminal draws its own.
  const scalar = (hex) =>
    toHex(
      group
        ? fromBigInt(toBigInt(fromHex(hex)) % toBigInt(fromHex(group.q)), 20)
        : fromBigInt(toBigInt(fromHex(hex)), 32),
    );
  const ga = (tag, hex) => tlv(0x7c, tlv(tag, hex));
  const setPace = `0022C1A4 800A04007F0007020204${agreement}02830103`;
  const present = (encoded, { authorityReference }) => [
    [`0C2281B6 ${tlv(0x83, ascii(authorityReference))}`],
    [`0C2A00BE ${toHex(parseTlv(fromHex(encoded)).value)}`],
  ];

  async function replay(chipToken) {
    const script = [
      ['00A4000C 3F00'],
      [setPace],
      [`${setPace}7F4C12060904007F00070301020253050000000001`],
      ['10860000 7C00', ga(0x80, pace.nonce_enc)],
      [`10860000 ${ga(0x81, value(pace.map_pcd_pub_key))}`, ga(0x82, pace.map_picc_pub_key)],
      [`10860000 ${ga(0x83, value(pace.pcd_pub_key))}`, ga(0x84, pace.picc_pub_key)],
      [
        `00860000 ${ga(0x85, pace.authentication_token_pcd)}`,
        tlv(0x7c, tlv(0x86, pace.authentication_token_picc), tlv(0x87, ascii(cvca.holderReference))),
        pace,
      ],
      ...present(ta.dv_cert, dv),
      ...present(ta.terminal_cert, certificate),
      [
        `0C2281A4 800A04007F0007020202${group ? '0101' : '0205'}${tlv(0x83, ascii(certificate.holderReference))}${tlv(0x91, ta.derived_comp_ca_pcd_pub_key)}`,
      ],
      ['0C840000 ', ta.nonce],
      [`0C820000 ${ta.signature}`],
      ['0CA4020C 011D'],
      ['0CA4020C 011D'],
      [`0C2241A4 800A04007F0007020203${agreement}02840101`],
      [`0C860000 ${ga(0x80, value(ca.pcd_pub_key))}`, tlv(0x7c, tlv(0x81, ca.nonce), tlv(0x82, chipToken)), ca],
      ['0CA4000C 3F00'],
    ];
    const chip = exampleChip(example, script);
    const chat = chatOf('authentication', ['age-verification']);
    const signed = [];
    // Its CVCA is of another terminal type than its DV, so no real source would offer this chain.
    const sign = (data) => Promise.resolve(signed.push(toHex(data)) && fromHex(ta.signature));
    const choose = (_, trustPoints) =>
      trustPoints.join() === cvca.holderReference && {
        terminal: { certificate, rights: chat, sign },
        chain: [dv, certificate],
      };
    const options = {
      at: new Date('2010-10-01'),
      trust: new TrustStore({ anchors: [] }),
      terminals: { choose },
      random: scriptedRandom(...[pace.map_pcd_priv_key, pace.pcd_priv_key, ca.pcd_priv_key].map(scalar)),
      askSecret: () => Promise.resolve(pace.password),
    };
    const { data, message } = await runSession(localChannel(chip.transmit), options, async (session) => {
      const found = await performGeneralAuthentication(session, {
        authorization: { password: 'pin', chat, required: [] },
      });
      const reply =
        found.proof.outcome === 'proved' ? await session.card.send(selectMasterFile('by-identifier')) : undefined;
      return { checks: [], warnings: [], data: { ...found, reply } };
    });
    expect(message).toBeUndefined();
    return { ...data, signed, script, wire: chip.wire };
  }

  it('replays PACE, terminal, passive and chip authentication byte for byte', async () => {
    const { passive, proof, reply, signed, script, wire } = await replay(ca.picc_token);
    expect(script).toEqual([]);
    expect(signed).toEqual([ta.derived_signed_message]);
    expect(wire[0].command).toContain(tlv(0x87, '01', sm.encrypt.cipher));
    expect(wire[0].response).toBe(`${sm.mac.data_unpadded}8E08${sm.mac.mac}9000`);
    expect(passive).toMatchObject({
      issuer: { signature: { status: 'passed' }, chain: { reason: 'unknown-issuer' } },
      downgrade: { status: 'passed' },
    });
    expect([proof.outcome, reply]).toMatchObject(['proved', { kind: 'answer', status: 0x9000 }]);
  });

  it('refuses the chip when one bit of its token differs', async () => {
    const token = toHex(fromBigInt(toBigInt(fromHex(ca.picc_token)) ^ 1n, 8));
    expect((await replay(token)).proof.outcome).toBe('disproved');
  });

  it("signs as the example's terminal does", () => {
    const key = createPrivateKey({ key: fromHex(ta.terminal_private_key_der), format: 'der', type: 'pkcs8' });
    const message = fromHex(ta.derived_signed_message);
    const signature = signCv(certificate.publicKey.algorithm, key, message);
    const verdicts = [signature, fromHex(ta.signature)].map((each) =>
      verifyCvSignature(certificate.publicKey, message, each),
    );
    expect(verdicts).toEqual([true, true]);
    // Only RSA's signature is the same each time.
    expect(toHex(signature) === ta.signature).toBe(name === 'dh');
  });
});

const trustIn = (name) =>
  new TrustStore({ anchors: [{ purpose: 'csca', certificate: parseCertificate(security(name)), source: name }] });
const keyIds = (variants) => variants.map(({ info }) => Number(info.keyId));

describe('security files', () => {
  it('verifies the EF.CardSecurity of 2012 up to its CSCA, and finds its keys', () => {
    const file = { ...decodeCardSecurity(security('ef-cardsecurity-bdr-2012.der')), name: 'EF.CardSecurity' };
    const options = { trust: trustIn('test-csca-2011.der'), at: new Date('2012-12-01') };
    const against = (name) => authenticatePassively(file, parseSecurityInfos(security(name)), options);
    const { issuer, signed, downgrade } = against('ef-cardaccess-trailing-bytes.bin');
    expect([issuer.signature, issuer.chain, downgrade].map(({ status }) => status)).toEqual(Array(3).fill('passed'));
    expect(keyIds([signedVariant(signed, chipVariants(signed)[0].domain, false)])).toEqual([65]);
    expect(signed.restrictedIdentification).toMatchObject([
      { keyId: 67n, authorizedOnly: true },
      { keyId: 68n, authorizedOnly: false },
    ]);
    expect(against('ef-cardaccess-zero-padded.bin').downgrade.reason).toBe('card-access-mismatch');
  });

  it.each([
    ['ef-cardaccess-zero-padded.bin', [72], [73, 72]],
    ['ef-cardaccess-trailing-bytes.bin', [65], [65]],
  ])('reads %s', (name, ordinary, privileged) => {
    const infos = parseSecurityInfos(security(name));
    expect(offersEid(security(name))).toBe(true);
    expect(infos).toMatchObject({ pace: [{ version: 2, parameterId: 13 }], others: [] });
    expect([keyIds(chipVariants(infos)), keyIds(chipVariants(infos, true))]).toEqual([ordinary, privileged]);
  });

  it('parses PACE of version 1, then refuses it', async () => {
    const file = security('ef-cardaccess-pace-v1.bin');
    expect(parseSecurityInfos(file)).toMatchObject({ pace: [{ version: 1 }], paceDomains: [{}], others: [] });
    const read = (apdu) =>
      apdu[1] === 0xb0 ? file.subarray(apdu[2] & 0x80 ? 0 : apdu.readUInt16BE(2)).subarray(0, 256) : Buffer.alloc(0);
    const channel = localChannel((apdu) => Buffer.concat([read(apdu), fromHex('9000')]));
    const result = await manageEidPin(channel, { action: 'status', at: new Date(), trust: {} });
    expect(result.reason).toBe('unsupported-protocol');
  });

  it('takes no passport for an eID card, and no file of one for a data group', () => {
    expect(['de', 'at'].map((state) => offersEid(corpusFile(`icao/real/${state}.cardaccess.bin`)))).toEqual([
      false,
      false,
    ]);
    const files = ['bsi-2013', 'bsi-2008', 'nld-2006', 'etsi'].flatMap((folder) =>
      readdirSync(corpusPath(`icao/specimens/${folder}`)).map((name) => corpusFile(`icao/specimens/${folder}/${name}`)),
    );
    expect(files.length).toBeGreaterThan(15);
    expect(files.filter(describeEidFile)).toEqual([]);
  });
});

describe.each(readdirSync(corpusPath('eid/cards')))('the files of %s', (name) => {
  const { master_file: master, eid_application: application } = json(`cards/${name}`);
  const offered = parseSecurityInfos(fromHex(master['011C']));
  const options = { trust: trustIn('test-csca-2024-link.der'), at: new Date('2026-01-01') };
  const authenticate = (fid) =>
    authenticatePassively({ ...decodeCardSecurity(fromHex(master[fid])), name: fid }, offered, options);

  it.each(['011D', '011B'])('pass passive authentication with %s, and lead to key 41', (fid) => {
    const { issuer, downgrade, signed } = authenticate(fid);
    expect([issuer.signature, issuer.chain, downgrade].map(({ status }) => status)).toEqual(Array(3).fill('passed'));
    expect(keyIds([signedVariant(signed, chipVariants(offered)[0].domain, fid === '011B')])).toEqual([41]);
    // Only pseudonymous signatures, which come with chip authentication of version 3, are left unread.
    expect(
      describeSecurityInfos(signed).filter(
        ({ type, oid }) => type === 'other' && !oid.startsWith('0.4.0.127.0.7.2.2.11.'),
      ),
    ).toEqual([]);
    expect(describeLdsFile(fromHex(master[fid]), options.at).securityInfos).toEqual(describeSecurityInfos(signed));
  });

  it('match their hashes, and decode', () => {
    const fidOf = (field) => toHex(Buffer.of(1, DATA_GROUP_OF[field]));
    const present = EID_FIELDS.filter((field) => fidOf(field) in application);
    const files = new Map(
      present.map((field) => [field, { state: 'read', bytes: fromHex(application[fidOf(field)]) }]),
    );
    const groups = examineGroups(files, authenticate('011D').signed);
    expect(groups.having('hashed')).toEqual(present);
    expect(present.map((field) => describeEidFile(Buffer.from(application[fidOf(field)]))[field])).toEqual(
      Object.values(groups.fields),
    );
  });
});
