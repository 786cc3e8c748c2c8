// The chip's own rules for terminal authentication (ICAO 9303-11 §7.1), one command at a time.
import { createECDH } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import { encodeTlv, fromHex, readTlv, signCv, toHex } from '#pki';
import { parseSecurityInfos } from '#protocols';
import { createTerminalPki } from '../cv/index.js';
import { issuePassport } from '../passport/issue.js';
import { createSpecimenPki } from '../pki/specimen-pki.js';
import { Terminal } from '../testing/terminal.js';
import { addDays } from '../time.js';
import { PassportChip } from './passport-chip.js';

const at = new Date('2026-06-01T00:00:00Z');
const day = (offset) => addDays(at, offset);
const authority = (options = {}) => createTerminalPki({ at, type: 'inspection', ...options });
const cvca = authority();
const { contents, files } = issuePassport(createSpecimenPki({ at }), {
  chipAuthentication: [{ cipher: '3DES' }],
  portrait: { bytes: 0 },
  groups: [3, 4],
});
const [chipKey] = parseSecurityInfos(readTlv(files.dataGroups.get(14)).value).chipAuthenticationKeys;
const reference = (name) => encodeTlv(0x83, Buffer.from(name));

class Inspector extends Terminal {
  ephemeralKey = Buffer.alloc(32);

  constructor({ root } = cvca, personalisedAt = at) {
    const terminalAuthentication = { version: 1, trustPoints: [root], personalisedAt } as const;
    super(new PassportChip({ ...contents, terminalAuthentication }, { extendedLength: true }));
    this.open();
  }

  open() {
    this.bac(contents.mrzInformation);
    this.authenticateChip();
  }

  command(header, data) {
    return this.send(`${header} 00${data.length.toString(16).padStart(4, '0')} ${toHex(data)}`);
  }

  authenticateChip() {
    const ecdh = createECDH('brainpoolP256r1');
    const point = ecdh.generateKeys();
    this.command('002241A6', encodeTlv(0x91, point));
    this.restart(ecdh.computeSecret(chipKey.publicKey.subarray(-65)));
    this.ephemeralKey = point.subarray(1, 33);
  }

  /** The first status that is no success, or 9000. */
  show(...holders) {
    const statuses = holders.flatMap(({ certificate }) => [
      this.command('002281B6', reference(certificate.authorityReference)),
      this.command('002A00BE', certificate.content),
    ]);
    return statuses.find((status) => status !== '9000') ?? '9000';
  }

  prove({ certificate, privateKey }, { chipId = contents.mrzInformation.slice(0, 10), ...other } = {}) {
    const selected = this.command('002281A4', reference(certificate.holderReference));
    const challenge = fromHex(this.send('0084000008')).subarray(0, 8);
    const signed = Buffer.concat([Buffer.from(chipId), other.challenge ?? challenge, other.key ?? this.ephemeralKey]);
    return selected === '9000'
      ? this.command('00820000', signCv(certificate.publicKey.algorithm, privateKey, signed))
      : selected;
  }

  /** Which of DG3 and DG4 the chip gives. */
  get granted() {
    return [3, 4].filter((group) => this.send(`00B08${group}0001`).endsWith('9000'));
  }
}

function admitted(pki = cvca) {
  const inspector = new Inspector(pki);
  expect([inspector.show(pki.dv, pki.terminal), inspector.granted, inspector.prove(pki.terminal)]).toEqual([
    '9000',
    [],
    '9000',
  ]);
  return inspector;
}

describe('rights', () => {
  it.each([
    [{}, [3, 4]],
    [{ terminal: { rights: ['read-dg3'] } }, [3]],
    [{ dv: { rights: ['read-dg4'] } }, [4]],
    [{ cvca: { rights: ['read-dg3'] }, dv: { rights: ['read-dg4'] } }, []],
  ])('are those that every certificate grants: %j', (options, groups) => {
    expect(admitted(authority(options)).granted).toEqual(groups);
  });

  it.each(['authenticateChip', 'open'])('end with the keys that were authenticated: %s', (step) => {
    const inspector = admitted();
    inspector[step]();
    expect([inspector.granted, inspector.send('00B0810001')]).toEqual([[], '619000']);
  });

  it.each([
    ['another chip', { chipId: 'OTHER00001' }],
    ['another challenge', { challenge: Buffer.alloc(8) }],
    ['another ephemeral key', { key: Buffer.alloc(32) }],
  ])('are not given for a signature over %s, and the session has no second try', (_, wrong) => {
    const inspector = new Inspector();
    inspector.show(cvca.dv, cvca.terminal);
    const statuses = [inspector.prove(cvca.terminal, wrong), inspector.prove(cvca.terminal)];
    expect([statuses, inspector.granted]).toEqual([['6300', '6982'], []]);
  });

  it('are not given to a DV', () => {
    const inspector = new Inspector();
    expect([inspector.show(cvca.dv), inspector.prove(cvca.dv)]).toEqual(['9000', '6A88']);
  });

  it('are not given without chip authentication', () => {
    const inspector = new Inspector();
    inspector.bac(contents.mrzInformation);
    expect([inspector.show(cvca.dv, cvca.terminal), inspector.prove(cvca.terminal)]).toEqual(['9000', '6982']);
  });

  it("are not given to an eID's terminal", () => {
    const other = authority({ type: 'authentication' });
    const inspector = new Inspector(other);
    expect([inspector.show(other.dv, other.terminal), inspector.prove(other.terminal)]).toEqual(['9000', '6985']);
  });
});

describe('certificates', () => {
  it.each([
    ['an unknown CVCA', [authority({ country: 'XA' }).dv], '6A88'],
    ['another key of the same name', [authority().dv], '6300'],
    ['a terminal without its DV', [cvca.terminal], '6A88'],
  ])('of %s are refused', (_, chain, status) => {
    expect(new Inspector().show(...chain)).toBe(status);
  });

  it.each([
    ['terminal', 0, '9000'],
    ['terminal', 1, '6984'],
    ['dv', 0, '9000'],
    ['dv', 1, '6984'],
    ['cvca', 1, '6984'],
  ])("of a %s, %d days after the last by the chip's date: %s", (role, late, status) => {
    const pki = authority({ [role]: { expiresAt: day(5) } });
    expect(new Inspector(pki, day(5 + late)).show(pki.dv, pki.terminal)).toBe(status);
  });

  it.each([
    ['dv-domestic', 20],
    ['dv-foreign', 10],
  ])("under a %s move the chip's date on by %d days", (role, days) => {
    const pki = authority({ dv: { role, effectiveAt: day(10) }, terminal: { effectiveAt: day(20) } });
    expect(admitted(pki).chip.trustPoints.currentDate).toEqual(day(days));
  });

  it('of a newer terminal lock an older one out, across a reset', () => {
    const inspector = new Inspector();
    inspector.show(cvca.dv, cvca.issueTerminal({ effectiveAt: day(31) }));
    inspector.chip.reset();
    inspector.open();
    expect(inspector.show(cvca.dv, cvca.terminal)).toBe('6984');
  });
});

describe('trust points', () => {
  const second = cvca.link({ at: day(1) });
  const third = second.link({ at: day(2) });
  const cvcaFile = (...names) =>
    `${toHex(
      Buffer.concat(
        names.map((name) => encodeTlv(0x42, Buffer.from(name))),
        36,
      ),
    )}9000`;

  it('are the two most recent, in EF.CVCA, and outlast a reset', () => {
    const inspector = new Inspector();
    expect(inspector.send('00B09C0024')).toBe(cvcaFile('UTCVCAIS00001'));
    expect(inspector.show(second.cvca, third.cvca)).toBe('9000');
    inspector.chip.reset();
    inspector.open();
    expect(inspector.send('00B09C0024')).toBe(cvcaFile('UTCVCAIS00003', 'UTCVCAIS00002'));
    expect([cvca.dv, second.dv, third.dv, third.cvca].map((holder) => inspector.show(holder))).toEqual([
      '6A88',
      '9000',
      '9000',
      '6A80',
    ]);
  });

  it('still verify a link when they have expired', () => {
    const next = cvca.link({ at: day(1000), dv: { effectiveAt: day(1200) } });
    expect(new Inspector(cvca, day(1200)).show(next.cvca, next.dv)).toBe('9000');
  });

  it('stay as they are after a link that another key signed', () => {
    const inspector = new Inspector();
    expect(inspector.show(authority().link({ at: day(9) }).cvca)).toBe('6300');
    expect([inspector.chip.trustPoints.references('inspection'), inspector.chip.trustPoints.currentDate]).toEqual([
      ['UTCVCAIS00001'],
      at,
    ]);
  });
});
