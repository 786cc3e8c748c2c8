// Terminal authentication.
import assert from 'node:assert/strict';
import { der, encodeTlv, fromHex } from '#pki';
import { Ins, Sw } from '../../../libs/specimens/src/chip/apdu.js';
import { externalAuthenticate } from '../../../libs/specimens/src/chip/bac.js';
import { checkTerminalSignature } from '../../../libs/specimens/src/chip/terminal-authentication.js';
import { unit } from '../plan.js';
import { type Configuration, EAC, PACE } from './configurations.js';
import { Arc, at, followedBy } from './edits.js';
import { inDg14 } from './iso7816-d-f.js';
import { terminals, withWrongSignature } from './terminals.js';
import { Because, commandsOf, deletedIn, hasRead, named, proves, succeeds, withheld } from './trials.js';

const CVCA_FILE_BYTES = 36;
const DAY_MS = 86_400_000;
const hasBoth = hasRead('fingerprints', 'irises');

const under = (chain: Configuration['terminals'], more: Configuration = {}) => ({ ...EAC, terminals: chain, ...more });
const rsa = (algorithm: string, bits = 1024) => terminals({ algorithm, key: { type: 'rsa', bits } });
const ecdsa = (algorithm: string) => terminals({ algorithm });
const granting = (...rights) => terminals({ dv: { rights } });
const RSA_SHA1 = rsa('rsa-pkcs1-sha1');
const [FINGERS_ONLY, IRISES_ONLY] = [granting('read-dg3'), granting('read-dg4')];
const ONE_LINK = terminals({}, (pki) => ({ pki: pki.link() }));

export const withCvcaFile = (bytes: () => Buffer, base = EAC): Configuration => ({
  ...base,
  layout: (files) =>
    files.map((file) => (file.name === 'CVCA' ? { ...file, bytes: Buffer.concat([bytes()], CVCA_FILE_BYTES) } : file)),
});
const naming = (...names: string[]) => Buffer.concat(names.map((name) => encodeTlv(0x42, Buffer.from(name))));
export const NO_CVCA = ['extended-access-not-offered', /names no CVCA/] as const;

/** BAC has the first challenge. */
const challengeOf = (length: number) => ({
  ...EAC,
  chip: { answers: [{ ins: Ins.GetChallenge, occurrence: 2, status: Sw.Ok, data: Buffer.alloc(length, 7) }] },
});

const otherNumber = ({ ins }) =>
  ins === Ins.ExternalAuthenticate
    ? (chip, command, room) => {
        const mrzInformation = `M${chip.contents.mrzInformation.slice(1)}`;
        const handler = chip.state.session ? checkTerminalSignature : externalAuthenticate;
        return handler(
          chip.state.session ? { ...chip, contents: { ...chip.contents, mrzInformation } } : chip,
          command,
          room,
        );
      }
    : undefined;

const pastExpiry = ({ terminalAuthentication }) => ({
  terminalAuthentication: { ...terminalAuthentication, personalisedAt: new Date(Date.now() + 100 * DAY_MS) },
});

const locatingCvca = (...ids: string[]) =>
  inDg14(
    EAC,
    Arc.terminalAuthentication,
    at([1], followedBy(der.sequence(...ids.map((id) => der.octets(fromHex(id)))))),
  );

const detailsBehindEac: Configuration = {
  ...EAC,
  groups: [11, 12],
  layout: (files) =>
    files.map((file) =>
      /^DG1[12]$/.test(file.name) ? { ...file, condition: ({ state }) => state.terminal !== undefined } : file,
    ),
};

const keySizes = (parameters: number, chain: Configuration['terminals'], agreement: RegExp) =>
  succeeds(under(chain, { chipAuthentication: [{ parameters, cipher: '3DES' }] }), (result, chip) => {
    hasBoth(result, chip);
    proves('CA', agreement)(result, chip);
  });

/** Each link adds a certificate to the DV's and the terminal's. */
const updatesTrust = (configuration: Configuration, links: number) =>
  succeeds(configuration, (result, chip) => {
    hasBoth(result, chip);
    assert.equal(commandsOf(chip, Ins.ManageSecurityEnvironment).filter(({ p2 }) => p2 === 0xb6).length, links + 2);
    assert.equal(
      chip.trustPoints.references('inspection')[0],
      configuration.terminals!().pki.cvca.certificate.holderReference,
    );
  });

const boundToPace = succeeds({ ...EAC, pace: PACE.pace, bac: false }, (result, chip) => {
  hasBoth(result, chip);
  assert.deepEqual(
    commandsOf(chip, Ins.ExternalAuthenticate).map(({ status }) => status),
    [Sw.Ok],
  );
});

const wrongShortIdentifier = withheld(locatingCvca('011C', '1B'), ...NO_CVCA);
const NO_CHAIN = ['unknown-cvca', /no inspection certificate under/] as const;

export const terminalAuthentication = unit('ISO7816_E', 'Terminal authentication', 38, [
  [1, 'RSA v1.5 with SHA-1', succeeds(under(RSA_SHA1))],
  [2, 'RSA v1.5 with SHA-256', succeeds(under(rsa('rsa-pkcs1-sha256')))],
  [3, 'RSA-PSS with SHA-1', succeeds(under(rsa('rsa-pss-sha1')))],
  [4, 'RSA-PSS with SHA-256', succeeds(under(rsa('rsa-pss-sha256')))],
  [5, 'ECDSA with SHA-1', succeeds(under(ecdsa('ecdsa-sha1')))],
  [6, 'ECDSA with SHA-224', succeeds(under(ecdsa('ecdsa-sha224')))],
  [7, 'ECDSA with SHA-256', succeeds(EAC)],
  [
    8,
    'EF.CVCA names another key than the chip trusts',
    named(
      'one that the terminal lacks',
      withheld(
        withCvcaFile(() => naming('UTCVCAIS00002')),
        ...NO_CHAIN,
      ),
    ),
    named(
      'one that it has',
      withheld(
        withCvcaFile(() => naming(FINGERS_ONLY().pki.root.holderReference)),
        'unknown-cvca',
        /selecting the key .* 6A88/,
      ),
    ),
  ],
  [
    9,
    'EF.CVCA has an empty reference',
    withheld(
      withCvcaFile(() => naming('')),
      ...NO_CVCA,
    ),
  ],
  [
    10,
    'EF.CVCA has three references; either outcome will do',
    succeeds(
      withCvcaFile(
        () => naming('UTCV00001', 'UTCV00002', 'UTCV00003'),
        under(terminals({ cvca: { holderReference: 'UTCV00001' } })),
      ),
    ),
  ],
  [
    11,
    'The chip expects a signature over another document number',
    withheld({ ...EAC, handlerFor: otherNumber }, 'terminal-refused', /signature was answered with 6300/),
  ],
  [12, 'The challenge has 7 bytes', withheld(challengeOf(7), 'terminal-refused', /challenge has 7 bytes/)],
  [13, 'The challenge has 9 bytes', withheld(challengeOf(9), 'terminal-refused', /challenge has 9 bytes/)],
  [14, 'The DV does not grant DG3', succeeds(under(IRISES_ONLY), hasRead('irises'))],
  [15, 'The DV does not grant DG4', succeeds(under(FINGERS_ONLY), hasRead('fingerprints'))],
  [16, 'The DV grants neither', succeeds(under(granting()), hasRead())],
  [
    17,
    "The DV's certificate has a wrong signature",
    withheld(under(terminals({}, withWrongSignature('dv'))), ...NO_CHAIN),
  ],
  [
    18,
    "The terminal's certificate has a wrong signature",
    withheld(under(terminals({}, withWrongSignature('terminal'))), ...NO_CHAIN),
  ],
  [
    19,
    "By the chip's date, the chain has expired",
    withheld({ ...EAC, contents: pastExpiry }, 'terminal-refused', /certificate .* 6984/),
  ],
  [20, "The DV's certificate has expired", deletedIn('1.1')],
  [21, "The terminal's certificate has expired", deletedIn('1.1')],
  [22, 'DG14 has a wrong identifier for EF.CVCA', withheld(locatingCvca('011B'), ...NO_CVCA)],
  [
    23,
    'DG14 has a wrong short identifier for EF.CVCA',
    { ...wrongShortIdentifier, byDefault: { because: Because.shortIdentifier, shows: hasBoth } },
  ],
  [
    24,
    'The terminal has no certificates for the chip',
    withheld(under(terminals({}, () => ({ files: {} }))), ...NO_CHAIN),
  ],
  [25, 'Several certificates', deletedIn('1.2')],
  [26, 'DG11 and DG12 are behind terminal authentication too', succeeds(detailsBehindEac)],
  [27, 'DH of 2048 bits, then RSA of 1024', keySizes(2, RSA_SHA1, /^DH-3DES .*2048/)],
  [28, 'ECDH of 224 bits, then ECDSA of 256', keySizes(11, EAC.terminals, /^ECDH-3DES .*224/)],
  [29, 'The chip has DG3 alone', succeeds(under(FINGERS_ONLY, { irises: undefined }), hasRead('fingerprints'))],
  [30, 'The chip has DG4 alone', succeeds(under(IRISES_ONLY, { fingerprints: undefined }), hasRead('irises'))],
  [31, "The signature is bound to the chip's key in PACE", boundToPace],
  [32, 'One link certificate is needed', updatesTrust(under(ONE_LINK), 1)],
  [
    33,
    'Two link certificates are needed',
    updatesTrust(under(terminals({}, (pki) => ({ pki: pki.link().link() }))), 2),
  ],
  [34, 'The terminal has a link that the chip has had', updatesTrust(under(ONE_LINK, { trustPoint: 'newest' }), 0)],
  [35, 'RSA v1.5 with SHA-512', succeeds(under(rsa('rsa-pkcs1-sha512')))],
  // The plan's key of 1024 bits has no room for this hash and a salt as long.
  [36, 'RSA-PSS with SHA-512', succeeds(under(rsa('rsa-pss-sha512', 1280)))],
  [37, 'ECDSA with SHA-384', succeeds(under(ecdsa('ecdsa-sha384')))],
  [38, 'ECDSA with SHA-512', succeeds(under(ecdsa('ecdsa-sha512')))],
]);
