import { type AnchorSummary, SOURCE_STATES, type SourceReport, type TrustDiff, type TrustReport } from '#store';
import { printable, wrap } from '../../render/terminal.js';
import { renderTable, toTheSecond } from '../../render/table.js';

const SHORT_FINGERPRINT = 16;
const PROBLEMS_SHOWN = 3;
const WIDTH = 100;

const day = (time: string | undefined): string => time?.slice(0, 10) ?? '';
const short = (fingerprint: string): string => fingerprint.slice(0, SHORT_FINGERPRINT);
const count = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? '' : 's'}`;
const lines = (texts: readonly string[]): string => texts.map((text) => `${printable(text)}\n`).join('');

export function describeHolding({
  anchors,
  signers,
  crls,
  declaredFaults,
  blockLists,
}: Omit<TrustReport['totals'], 'states'>): string {
  const parts = [
    [anchors, 'anchor'],
    [signers, 'signer'],
    [crls, 'CRL'],
    [declaredFaults, 'declared fault'],
    [blockLists, 'block list'],
  ] as const;
  return parts.flatMap(([number, noun]) => (number > 0 ? [count(number, noun)] : [])).join(', ') || 'nothing';
}

export function renderAnchors(anchors: readonly AnchorSummary[]): string {
  const rows = anchors.map((anchor) => [
    anchor.country,
    anchor.purpose,
    short(anchor.fingerprint),
    day(anchor.notAfter),
    anchor.status,
    anchor.sources.join(),
    anchor.subject + (anchor.docTypes ? ` (for ${anchor.docTypes.join(', ')})` : ''),
  ]);
  return rows.length === 0
    ? 'No anchors.\n'
    : renderTable(['STATE', 'PURPOSE', 'FINGERPRINT', 'EXPIRES', 'STATUS', 'SOURCES', 'SUBJECT'], rows);
}

function problemLines({ name, problems }: SourceReport): string[] {
  const more = problems.length > PROBLEMS_SHOWN ? [`${name}: and more, which --json shows`] : [];
  return [...problems.slice(0, PROBLEMS_SHOWN).map(({ code, message }) => `${name}: ${message} [${code}]`), ...more];
}

/** CRL addresses run into the hundreds, so they are counted, and only the first few faults are spelt out. */
function pointLines(points: readonly SourceReport[]): string[] {
  const states = SOURCE_STATES.map((state) => [state, points.filter((point) => point.state === state).length] as const);
  const summary = states.flatMap(([state, number]) => (number > 0 ? [`${number} ${state}`] : [])).join(', ');
  const faults = points.flatMap(problemLines);
  const more = faults.length > PROBLEMS_SHOWN ? [`and ${faults.length - PROBLEMS_SHOWN} more, which --json shows`] : [];
  return points.length === 0 ? [] : [`CRL addresses: ${summary}`, ...faults.slice(0, PROBLEMS_SHOWN), ...more];
}

export function renderSources(sources: readonly SourceReport[]): string {
  const lists = sources.filter(({ origin }) => origin !== 'distribution-point');
  const rows = lists.map((source) => [
    source.name,
    source.state,
    describeHolding(source),
    day(source.issuedAt),
    day(source.nextUpdate),
    toTheSecond(source.checkedAt ?? ''),
  ]);
  const table =
    rows.length === 0 ? '' : renderTable(['SOURCE', 'STATE', 'HOLDS', 'ISSUED', 'NEXT UPDATE', 'READ'], rows);
  return (
    table + lines([...lists.flatMap(problemLines), ...pointLines(sources.filter((source) => !lists.includes(source)))])
  );
}

function coverageLines({ states }: TrustReport): string[] {
  const groups = new Map<string, string[]>();
  for (const { country, purpose, sources, crl } of states) {
    for (const label of [
      ...sources.map((source) => `${purpose} from ${source}`),
      ...(crl === 'current' ? ['With a current CRL'] : []),
    ]) {
      groups.set(label, [...(groups.get(label) ?? []), country || '?']);
    }
  }
  return [...groups].flatMap(([label, countries]) => [
    `${label} (${count(countries.length, 'state')}):`,
    ...wrap(countries.join(' '), WIDTH).map((line) => `  ${line}`),
  ]);
}

function renderBlockLists({ blockLists }: TrustReport): string {
  const rows = blockLists.map(({ sectorId, listId, entries, issuedAt, status, source }) => [
    short(sectorId),
    listId,
    String(entries),
    toTheSecond(issuedAt ?? ''),
    status,
    source,
  ]);
  return rows.length === 0 ? '' : renderTable(['SECTOR', 'BLOCK LIST', 'ENTRIES', 'ISSUED', 'STATUS', 'SOURCE'], rows);
}

export function renderStatus(report: TrustReport, days: number): string {
  const { snapshot, publishedAt, totals, sources, expiring, distrusted } = report;
  const heading =
    publishedAt === undefined
      ? 'Nothing is trusted yet. `idgate trust add --help` shows how to begin.'
      : `Snapshot ${snapshot} of ${toTheSecond(publishedAt)}: ${count(totals.states, 'state')}; ${describeHolding(totals)} in force.`;
  const keys = distrusted.map(({ keyFingerprint, subject, reason, since }) => [
    short(keyFingerprint),
    day(since),
    reason ?? '',
    subject ?? '',
  ]);
  const sections = [
    lines([heading]),
    renderSources(sources),
    lines(coverageLines(report)),
    renderBlockLists(report),
    expiring.length === 0 ? '' : `Expiring within ${count(days, 'day')}:\n${renderAnchors(expiring)}`,
    keys.length === 0 ? '' : renderTable(['DISTRUSTED KEY', 'SINCE', 'REASON', 'SUBJECT'], keys),
  ];
  return sections.filter(Boolean).join('\n');
}

export function renderDiff({
  from,
  to,
  sources,
  anchors,
  crls,
  blockLists,
  signers,
  declaredFaults,
  distrusted,
}: TrustDiff): string {
  const signed = <T>(change: { added: T[]; removed: T[]; changed?: T[] }, text: (value: T) => string): string[] => [
    ...change.added.map((value) => `+ ${text(value)}`),
    ...(change.changed ?? []).map((value) => `~ ${text(value)}`),
    ...change.removed.map((value) => `- ${text(value)}`),
  ];
  const counts = ({ added, removed }: TrustDiff['signers'], noun: string): string[] => [
    ...(added > 0 ? [`+ ${count(added, noun)}`] : []),
    ...(removed > 0 ? [`- ${count(removed, noun)}`] : []),
  ];
  const changes = [
    ...signed(sources, (name) => `source ${name}`),
    ...signed(anchors, ({ purpose, fingerprint, subject }) => `${purpose} ${short(fingerprint)} ${subject}`),
    ...signed(
      crls,
      ({ issuer, thisUpdate, newlyRevoked }) => `CRL of ${issuer}, ${day(thisUpdate)}: ${newlyRevoked} newly revoked`,
    ),
    ...signed(
      blockLists,
      ({ listId, sectorId, newlyListed, noLongerListed }) =>
        `block list ${listId} of sector ${short(sectorId)}: ${newlyListed} newly listed, ${noLongerListed} no longer`,
    ),
    ...counts(signers, 'signer'),
    ...counts(declaredFaults, 'declared fault'),
    ...signed(distrusted, (key) => `distrust of the key ${short(key)}`),
  ];
  return lines([`From snapshot ${from} to ${to}:`, ...(changes.length > 0 ? changes : ['no change'])]);
}
