// §5.5.
import assert from 'node:assert/strict';
import { der } from '#pki';
import { EidChip } from '#specimens';
import { announceAuthenticationKey } from '../../../libs/specimens/src/eid/security-infos.js';
import { Ins, Mse, NO_ESIGN, issue, reading, received, unit } from './bench-card.js';
import { P256, once } from './terminals.js';

const proving = (name: string, keyId = 41) => ({
  shows({ checks }, chip) {
    assert.ok(checks.find(({ id }) => id === 'device-authentication').message.includes(`(${name} on`));
    assert.ok(received(chip, Ins.Mse, Mse.Chip)[0].data.endsWith(`8401${keyId.toString(16).toUpperCase()}`));
  },
});

const second = once(() => announceAuthenticationKey({ parameters: 13, cipher: 'AES-256', keyId: 7 }, false));
const twoKeys = {
  card: () => issue({ securityInfos: [...second().infos, second().publicKeyInfo] }),
  chip: ({ contents }) =>
    new EidChip({ ...contents, authenticationKeys: [...contents.authenticationKeys, second().held] }),
};

const RESERVED_PARAMETERS = der.sequence(der.oid('0.4.0.127.0.7.1.2'), der.integer(31));
const unsupportedKey = [
  ['3.2.2', der.integer(2)],
  ['3.2', RESERVED_PARAMETERS],
  ['1.2', der.sequence(RESERVED_PARAMETERS, der.bits(Buffer.alloc(65, 4)))],
].map(([arcs, data]) => der.sequence(der.oid(`0.4.0.127.0.7.2.2.${arcs}`), data, der.integer(7)));

const failing = (script, reason: string) =>
  reading('AT, CAN', script, {
    fails: `device-authentication:${reason}`,
    shows({ data }, { commands }) {
      assert.deepEqual(Object.keys(data), ['chip']);
      assert.equal(commands.at(-1).command.ins, Ins.Authenticate);
    },
  });

// prettier-ignore
export const chipAuthentication = unit('TS_CA', 'Chip authentication', [6, 2, 3], [
  ['1.1', 'As an inspection system', reading('IS, CAN', {}, proving('ECDH-AES-128'))],
  ['1.2', 'As an authentication terminal', reading('AT, CAN', {}, proving('ECDH-AES-128'))],
  ['1.3', 'As a signature terminal', NO_ESIGN],
  ['1.4', 'Each algorithm, as the only one', [['ECDH', P256], ['DH', 0]].flatMap(([agreement, parameters]) =>
    ['3DES', 'AES-128', 'AES-192', 'AES-256'].map((cipher) => {
      const name = `${agreement}-${cipher}`;
      return reading('AT, CAN', { card: () => issue({ chipAuthentication: { parameters, cipher } }) }, proving(name), name);
    }),
  )],
  ['1.5', 'Two keys, each with its algorithm', reading('AT, CAN', twoKeys, proving('ECDH-AES-128'))],
  ['1.6', 'A second key on parameters that are not known', reading('AT, CAN', { card: () => issue({ securityInfos: unsupportedKey }) }, proving('ECDH-AES-128'))],

  ['2.1', 'MSE:Set AT is refused', failing({ chip: { answers: [{ ins: Ins.Mse, p1: Mse.Chip, status: 0x6a88 }] } }, 'proof-refused')],
  ['2.2', 'The ephemeral key is refused', failing({ chip: { answers: [{ ins: Ins.Authenticate, occurrence: 5, status: 0x6300 }] } }, 'proof-refused')],

  ['3.1', 'The nonce is not the one that made the keys', failing({ chip: { chipAuthenticationFault: 'wrong-nonce' } }, 'proof-wrong')],
  ['3.2', 'The token is not what the algorithm gives', failing({ chip: { chipAuthenticationFault: 'wrong-token' } }, 'proof-wrong')],
  ['3.3', 'The token is made with another static key', failing({ card: () => issue({ forgery: { clone: true } }) }, 'proof-wrong')],
]);
