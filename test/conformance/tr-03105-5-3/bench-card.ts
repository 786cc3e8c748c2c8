// The card of the plan's lower tester, and the ways in which the gateway is asked to open it.
import assert from 'node:assert/strict';
import { TrustStore, hash, toHex } from '#pki';
import { createSpecimenPki, issueEidCard, specimenBlockLists } from '#specimens';
import type { Case, Expectation, Trial, Unit } from '../plan.js';
import { INSPECTED_FIELD, P256, at, border, key, once, sectorKey, service } from './terminals.js';

export const PIN = '123456';
export const CAN = '500540';
export const PUK = '9876543210';
export const Ins = {
  Mse: 0x22,
  VerifyCertificate: 0x2a,
  ExternalAuthenticate: 0x82,
  GetChallenge: 0x84,
  Authenticate: 0x86,
};
/** P1 of MSE. */
export const Mse = { Pace: 0xc1, Terminal: 0x81, Chip: 0x41 };

export const pki = createSpecimenPki({ at, csca: { key }, signer: { key } });

export function trustBlocking(revoked: Buffer[]) {
  const sectors = [{ id: hash('sha256', sectorKey), revoked }];
  return new TrustStore({ ...pki.trust(), blockLists: specimenBlockLists({ at, sectors }) });
}
export const trust = once(() => trustBlocking([]));

export const issue = (options = {}) =>
  issueEidCard(pki, {
    trustPoints: [service().cvca.certificate, border().cvca.certificate],
    pace: [{ variant: 'ECDH-GM-AES-128', parameters: P256 }],
    chipAuthentication: { parameters: P256 },
    restrictedIdentification: { parameters: P256 },
    ...options,
  });
export const ordinary = once(issue);

/** An inspection system cannot ask for a revocation id, and the profile tr-03135 does not do without. */
const INSPECTION = { fields: [INSPECTED_FIELD], despite: 'revocation:no-sector-key', right: 'read-eid' };
const AUTHENTICATION = { fields: ['familyNames'], despite: undefined, right: 'read-dg5' };

/** By terminal type and password. */
export const WAYS = {
  'IS, MRZ': { ...INSPECTION, password: 'mrz' },
  'IS, CAN': { ...INSPECTION, password: 'can' },
  'AT, CAN': { ...AUTHENTICATION, password: 'can' },
  'AT, PIN': { ...AUTHENTICATION, password: 'pin' },
};
export type Way = keyof typeof WAYS;

export interface Script {
  readonly card?: () => ReturnType<typeof issue>;
  /** The chip's behaviour, or a chip of another make. */
  readonly chip?: object | ((card) => object);
  /** In place of the way's fields. */
  readonly eid?: object;
  readonly request?: object;
  readonly trust?: (card) => TrustStore;
  readonly secrets?: readonly (string | null)[];
}

/** A reading that is armed with its password. One that must succeed is also held to the way that it took. */
export function reading(way: Way, script: Script = {}, expect: Expectation = {}, detail?: string): Trial {
  const { fields, despite, right, password } = WAYS[way];
  const shows = (result, chip) => {
    if (expect.fails === undefined) {
      assert.equal(result.data.chip.password, password);
      assert.equal(result.data.chip.rights.includes('read-eid'), right === 'read-eid');
    }
    expect.shows?.(result, chip);
  };
  return {
    name: detail ? `${way}, ${detail}` : way,
    expect: { despite, ...expect, shows },
    setUp() {
      const { chip, eid = { fields }, secrets } = script;
      const card = (script.card ?? ordinary)();
      const secret = { mrz: card.mrz, can: CAN, pin: PIN }[password];
      return {
        card: () => (typeof chip === 'function' ? chip(card) : card.chip(chip)),
        request: { eid: { ...eid, password }, [password]: secret, ...script.request },
        trust: (script.trust ?? trust)(card),
        secrets,
      };
    },
  };
}

/** An action on the PIN, whose verdict is never `valid`. */
export function managing(action: string, script: Script, secrets: (string | null)[], expect: Expectation): Trial {
  return {
    name: action,
    expect: { despite: 'device-authentication:not-attempted', ...expect },
    setUp: () => ({
      card: () => (script.card ?? ordinary)().chip(script.chip),
      request: { eid: { action } },
      trust: trust(),
      secrets,
    }),
  };
}

/** What the chip ran with this instruction, without secure messaging: each with its `data` in hex, and `status`. */
export const received = ({ commands }, ins: number, p1?: number) =>
  commands
    .filter(({ command }) => command?.ins === ins && (p1 ?? command.p1) === command.p1)
    .map(({ command, status }) => ({ data: toHex(command.data), status }));

/** A case's number in its unit, its title, and then its trials or the reason why it does not apply. */
type Row = readonly [number: string, title: string, trials: Trial | readonly Trial[] | string];

/** `counts` has the number of cases under each objective. Throws unless the rows are just those, in order. */
export function unit(name: string, title: string, counts: readonly number[], rows: readonly Row[]): Unit {
  assert.deepEqual(
    rows.map(([number]) => number),
    counts.flatMap((count, objective) => Array.from({ length: count }, (_, index) => `${objective + 1}.${index + 1}`)),
  );
  const cases = rows.map(([number, title, trials]): Case => ({
    id: `${name}_${number}`,
    title,
    ...(typeof trials === 'string' ? { notApplicable: trials } : { trials: [trials].flat() }),
  }));
  return { name, title, cases };
}

export const NO_ESIGN =
  'The plan leaves the eSign application and signature terminals optional, and idgate has neither';
