// The specimen chip loaded with published files, and specimen files beside published ones.
import { constants, createECDH, publicDecrypt } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import { encodeTlv, fromHex, hash, parseTlv, toHex } from '#pki';
import { createSpecimenPki, issuePassport, loadChip } from '#specimens';
import { Terminal } from '../../libs/specimens/src/testing/terminal.js';
import { corpusFile } from '../support/corpus.js';

describe('a chip with the BSI reference data set and its keys', () => {
  const file = (name) => corpusFile(`icao/specimens/bsi-2013/${name}`);
  const mrzInformation = 'C11T002JM496081222310314';

  function open() {
    const dataGroups = new Map([1, 2, 3, 4, 14, 15].map((group) => [group, file(`Datagroup${group}.bin`)]));
    const chip = loadChip({
      files: { sod: file('EF_SOD.bin'), com: file('EF_COM.bin'), dataGroups },
      mrzInformation,
      chipAuthenticationKeys: [file('DG14_sk.pkcs8')],
      activeAuthenticationKey: file('DG15_sk.pkcs8'),
    });
    const terminal = new Terminal(chip);
    expect(terminal.bac(mrzInformation)).toBe('9000');
    return terminal;
  }

  it('agrees keys with a terminal that has the published public key', () => {
    const terminal = open();
    const ecdh = createECDH('brainpoolP224r1');
    expect(terminal.send(`002241A63B ${toHex(encodeTlv(0x91, ecdh.generateKeys()))}`)).toBe('9000');
    terminal.restart(ecdh.computeSecret(file('DG14_pk.bin').subarray(-57)));
    expect(terminal.send('00B0810000')).toBe(`${toHex(file('Datagroup1.bin'))}9000`);
    expect(terminal.send('00B0830000')).toBe('6982');
  });

  it('signs a challenge for the key in DG15', () => {
    const signature = fromHex(open().send('0088000008 0001020304050607 00')).subarray(0, -2);
    const key = parseTlv(file('Datagroup15.bin')).value;
    const block = publicDecrypt({ key, format: 'der', type: 'spki', padding: constants.RSA_NO_PADDING }, signature);
    expect(block.subarray(-21, -1)).toEqual(hash('sha1', block.subarray(1, -21), fromHex('0001020304050607')));
  });
});

describe('specimen files', () => {
  const pki = createSpecimenPki();

  it.each([
    ['at', ['ECDH-GM-AES-128']],
    ['de', ['ECDH-GM-AES-128', 'ECDH-CAM-AES-128']],
  ])('have the same EF.CardAccess as an issued passport (%s)', (country, variants) => {
    const cardAccess = corpusFile(`icao/real/${country}.cardaccess.bin`);
    const passport = issuePassport(pki, { pace: variants.map((variant) => ({ variant })) });
    expect(toHex(passport.files.cardAccess)).toBe(toHex(cardAccess));
    expect(loadChip({ files: { cardAccess } }).contents.pace).toEqual(passport.contents.pace);
  });

  it("have the structure of ICAO's ISO 39794-5 sample", () => {
    const tags = (object) => (object.constructed ? [object.tag, object.children().map(tags)] : object.tag);
    const record = (dg2) => tags(parseTlv(dg2).find(0x7f61).find(0x7f60).find(0x7f2e));
    const sample = corpusFile('icao/specimens/dg2-39794/ICAO_39794_5_AP_DG2_MandFields.dat');
    const { files } = issuePassport(pki, { portrait: { encoding: '39794-5' } });
    expect(record(files.dataGroups.get(2))).toEqual(record(sample));
  });
});
