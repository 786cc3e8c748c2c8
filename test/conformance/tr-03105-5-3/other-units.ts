// §5.2, and §5.7 to §5.9.
import assert from 'node:assert/strict';
import { encodeTlv, fromHex } from '#pki';
import { issuePassport } from '#specimens';
import { biometricGroup, biometricTemplate } from '../../../libs/specimens/src/passport/biometrics.js';
import type { Expectation } from '../plan.js';
import { NO_ESIGN, pki, received, trust, unit } from './bench-card.js';
import { P256, once } from './terminals.js';

const NO_PIN_PAD = "It tests a reader's own PACE and PIN pad. idgate runs PACE in the gateway";
const ODD_READ_BINARY = 0xb1;

const inapplicable = (reason: string, titles: string[][]) =>
  titles.flatMap((group, objective) =>
    group.map((title, index) => [`${objective + 1}.${index + 1}`, title, reason] as const),
  );

/** The plan reaches the files by the general authentication procedure. idgate reads them after PACE alone. */
function passport(options: object, expect: Expectation) {
  const pace = [{ variant: 'ECDH-GM-AES-128', parameters: P256 }];
  const issued = once(() => issuePassport(pki, { pace, chipAuthentication: [{ parameters: P256 }], ...options }));
  return ['mrz', 'can'].map((password) => ({
    name: password.toUpperCase(),
    expect,
    setUp: () => ({ card: issued().chip, request: { [password]: issued()[password] }, trust: trust() }),
  }));
}

/** An ISO/IEC 19794-5 record that ends where its image would start. */
const EMPTY_RECORD = fromHex(
  `46414300 30313000 0000002E 0001  00000020 ${'00'.repeat(16)}  0100 00F0 0140 0100 0000 0000`,
);
const EMPTY_PORTRAIT = biometricGroup(
  0x75,
  biometricTemplate(fromHex('810102'), 0x08, encodeTlv(0x5f2e, EMPTY_RECORD)),
);
const LARGE = { portrait: { bytes: 34_000 } };

// prettier-ignore
export const otherUnits = [
  unit('TS_PCSC', 'PACE in the reader', [5, 2], inapplicable(NO_PIN_PAD, [
    ["The reader's capabilities", 'Opening a channel', 'Verifying a PIN', 'Changing a PIN', 'Closing the channel'],
    ['Verifying fails', 'Changing fails'],
  ])),
  unit('TS_ePass', 'Biometrics', [1], [
    ['1.1', 'Fingerprints and irises after terminal authentication version 2', 'The plan leaves it optional, and idgate reads them only with version 1, which part 5.1 tests'],
  ]),
  unit('TS_Sig', 'The eSign application', [3, 4, 3, 3, 3, 2, 2, 2], inapplicable(NO_ESIGN, [
    ['Access for making a key', "Reading the holder's data", 'Making a key'],
    ['No right to install, with the PIN', 'No right to install, with the CAN', 'No application', 'Making a key is refused'],
    ['Access for signing', 'Verifying the eSign PIN', 'Signing'],
    ['No right to sign', 'Signing fails', 'Signing fails otherwise'],
    ['Setting the eSign PIN', 'Changing it', 'Unblocking it'],
    ['Managing it fails', 'Managing it fails otherwise'],
    ['Ending the eSign PIN', 'Ending the key'],
    ['Ending the PIN fails', 'Ending the key fails'],
  ])),
  unit('TS_READ_BINARY', 'Files', [5], [
    ['1.1', 'EF.COM lists a group that is not there', passport({ chip: { fileStatus: { DG2: 0x6a82 } } }, { fails: 'data-integrity:group-withheld' })],
    ['1.2', 'A portrait of more than 32 KiB', passport(LARGE, {
      shows: ({ data }) => assert.ok(Buffer.from(data.faces[0].base64, 'base64').length >= LARGE.portrait.bytes),
    })],
    ['1.3', 'The file ends before the portrait does', passport({ chip: { declaredLength: { file: 'DG2', length: 20_000 } } }, { fails: 'aborted:chip-error', says: /DG2: it ends before/ })],
    ['1.4', 'The odd instruction', passport(LARGE, {
      shows: (_, chip) => assert.ok(received(chip, ODD_READ_BINARY).some(({ status }) => status === 0x9000)),
    })],
    ['1.5', 'A portrait of no bytes is read, and reported', passport({ dataGroups: { 2: EMPTY_PORTRAIT } }, { fails: 'conformity:group-malformed', shows: ({ data }) => assert.equal(data.dataGroups.DG2, 'matched') })],
  ]),
];
