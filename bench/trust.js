// How trust data scales. Run `npm run build` first. With IDGATE_CORPUS (or ../shared/corpus) the master list is the
// real German one; without, one of the same length is generated. Nothing here opens a network connection.
import { execFileSync } from 'node:child_process';
import {
  appendFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  DOCUMENT_SIGNER,
  TrustStore,
  admitTrust,
  parseCertificate,
  readTrustFile,
  trustMaterialOf,
  validateCertificate,
} from '#pki';
import { loadConfig } from '#runtime';
import { createSpecimenPki, issuePassport } from '#specimens';
import { followTrust, openTrustSnapshots, withDistrust } from '#store';

const at = new Date('2026-12-21');
const pki = createSpecimenPki({ at });
const signer = parseCertificate(pki.signer.certificate);
const folder = mkdtempSync(join(tmpdir(), 'idgate-bench-'));
const corpus = join(process.env.IDGATE_CORPUS ?? '../shared/corpus', 'icao/masterlist');

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const row = (what, figure) => console.log(`${what.padEnd(68)} ${figure}`);

function save(name, bytes) {
  writeFileSync(join(folder, name), bytes);
  return join(folder, name);
}

function cpuMs(work) {
  const before = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

const medianCpuMs = (work) => median(Array.from({ length: 7 }, () => cpuMs(work)));
const microseconds = (times, work) => (medianCpuMs(() => Array.from({ length: times }, work)) / times) * 1000;

/** Copies that differ in serial number, name and key identifier. A list's entries are not verified one by one. */
function variant(der, index) {
  const copy = Buffer.from(der);
  const { serialNumber, subject, extensions } = parseCertificate(copy);
  const mark = (index + 36 ** 3).toString(36).slice(-3).toUpperCase();
  for (const field of [serialNumber, subject.raw, extensions.subjectKeyId].filter((bytes) => bytes?.length > 4)) {
    field.write(mark, field.length - mark.length, 'latin1');
  }
  return copy;
}

function masterList() {
  if (existsSync(corpus)) {
    const [list, root] = ['DE_ML_2026-05-28-08-28-45.ml', 'DE_ROOT_CA_CSCA07.cer'].map((name) =>
      readFileSync(join(corpus, name)),
    );
    return { label: 'German master list', list, root };
  }
  const other = createSpecimenPki({ at, country: 'XA' }).csca.certificate;
  const list = pki.masterList({ cscas: Array.from({ length: 588 }, (_, index) => variant(other, index)) });
  return { label: 'Generated master list', list, root: pki.csca.certificate };
}

/** From bytes to a store that has answered its first question. */
function load(list, root, crl = pki.crl()) {
  const { items, problems } = admitTrust(readTrustFile(list), {
    at,
    vouched: 'nothing',
    pins: [parseCertificate(root)],
  });
  const own = admitTrust(readTrustFile(Buffer.concat([pki.csca.certificate, crl])), { at, vouched: 'everything' });
  const trust = new TrustStore(
    trustMaterialOf([
      ['list', items],
      ['own', own.items],
    ]),
  );
  const { chain, revocation } = validate(trust);
  if (items.length === 0 || chain.status !== 'passed' || revocation.status !== 'passed') {
    throw new Error(problems[0]?.message ?? `${chain.message}. ${revocation.message}`);
  }
  return trust;
}

const validate = (trust) => validateCertificate(signer, { trust, at, profile: DOCUMENT_SIGNER });

function scaling({ label, list, root }) {
  row(`${label}: verified, indexed and used, first time`, `${cpuMs(() => load(list, root)).toFixed(0)} ms CPU`);
  const certificates = readTrustFile(list).objects[0].certificates.map(({ raw }) => raw);
  for (const times of [1, 10]) {
    const cscas = Array.from({ length: times }, (_, i) =>
      certificates.map((der) => (i === 0 ? der : variant(der, i))),
    ).flat();
    const larger = pki.masterList({ cscas });
    row(
      `${cscas.length} certificates: the same, warm`,
      `${medianCpuMs(() => load(larger, pki.csca.certificate)).toFixed(0)} ms CPU`,
    );
    const trust = load(larger, pki.csca.certificate);
    row(
      `${cscas.length} certificates: issuer and revocation of a known signer`,
      `${microseconds(3000, () => validate(trust)).toFixed(1)} µs`,
    );
  }
}

function revocationLists() {
  const list = pki.masterList();
  for (const filler of [100, 100_000]) {
    const crl = pki.crl({ filler });
    row(
      `CRL of ${filler} entries: verified, indexed and used`,
      `${medianCpuMs(() => load(list, pki.csca.certificate, crl)).toFixed(0)} ms CPU`,
    );
    const [parsed] = load(list, pki.csca.certificate, crl).material.crls;
    const serials = Array.from({ length: 100 }, (_, i) =>
      Buffer.from(`7f${(i * (filler / 100)).toString(16).padStart(8, '0')}`, 'hex'),
    );
    if (!serials.every((serial) => parsed.find(serial))) {
      throw new Error('A revoked serial number was not found');
    }
    row(
      `CRL of ${filler} entries: finding a revoked serial`,
      `${microseconds(20_000, (_, i) => parsed.find(serials[i % 100])).toFixed(2)} µs`,
    );
  }
}

const REPORT_MEMORY = 'data:text/javascript,process.on("exit",()=>console.log(process.resourceUsage().maxRSS))';

function idgate(...args) {
  const env = { PATH: process.env.PATH, IDGATE_DATA_DIR: folder, IDGATE_TRUST_FOLLOW_CRLS: 'false' };
  const start = performance.now();
  const output = execFileSync(process.execPath, ['--import', REPORT_MEMORY, 'bin/idgate.js', ...args], {
    env,
    encoding: 'utf8',
  });
  return { ms: performance.now() - start, peakMb: Number(output.trim().split('\n').at(-1)) / 1024 };
}

function command({ label, list }) {
  const { files } = issuePassport(pki);
  mkdirSync(join(folder, 'dump'));
  [files.sod, ...files.dataGroups.values()].forEach((file, index) => save(`dump/${index}`, file));
  const verify = (...trust) => {
    const args = ['verify', 'passport', join(folder, 'dump'), '--at', at.toISOString(), '--trust', ...trust];
    return `${median(Array.from({ length: 7 }, () => idgate(...args).ms)).toFixed(0)} ms wall`;
  };
  const csca = save('csca', pki.csca.certificate);
  row('idgate verify passport --trust <one CSCA>', verify(csca));
  row(`idgate verify passport --trust <${label}>`, verify(save('list', list), csca));
}

function writeLdif(megabytes) {
  const path = save('pkd.ldif', 'version: 1\n\n');
  const padding = [
    { oid: '1.3.6.1.4.1.32473.1', value: Buffer.concat([Buffer.from('04820400', 'hex'), Buffer.alloc(1024)]) },
  ];
  const { certificate } = pki.issueSigner({ extensions: padding });
  let count = 0;
  while (statSync(path).size < megabytes * 1e6) {
    const entries = Array.from({ length: 500 }, () => {
      const payload = `userCertificate;binary:: ${variant(certificate, count).toString('base64')}`.replace(
        /(.{75})(?=.)/g,
        '$1\n ',
      );
      return `dn: cn=Specimen+sn=${count++},o=dsc,c=UT,dc=data,dc=download,dc=pkd,dc=icao,dc=int\npkdVersion: 1\n${payload}\n\n`;
    });
    appendFileSync(path, entries.join(''));
  }
  return { path, count };
}

async function timeToFollow(follower, number) {
  while (follower.current().snapshot !== number) {
    await sleep(2);
  }
  return performance.now();
}

async function pkd() {
  const { path, count } = writeLdif(80);
  const open = () => openTrustSnapshots(loadConfig({ IDGATE_DATA_DIR: folder }), undefined);
  const follower = await followTrust(open());
  const { ms, peakMb } = idgate('trust', 'add', path);
  const published = performance.now();
  row(`idgate trust add <LDIF of 80 MB, ${count} signers>`, `${ms.toFixed(0)} ms wall, peak ${peakMb.toFixed(0)} MB`);
  const writer = open();
  const first = await timeToFollow(follower, (await writer.numbers()).at(-1));
  row('  in use by a running gateway after', `${(first - published).toFixed(0)} ms`);
  const { number } = await writer.update((state) => withDistrust(state, 'key', { active: true }));
  const changed = performance.now();
  row(
    '  a small change on top of it, in use after',
    `${((await timeToFollow(follower, number)) - changed).toFixed(0)} ms`,
  );
  await follower.stop();
}

try {
  console.log(
    `Node ${process.versions.node}, ${cpus().length} x ${cpus()[0].model}. Medians of 7, but for first times.`,
  );
  const list = masterList();
  scaling(list);
  revocationLists();
  command(list);
  await pkd();
} finally {
  rmSync(folder, { recursive: true });
}
