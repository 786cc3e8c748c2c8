import type { AuditProblem, AuditReport } from '#store';
import { painter, printable, wantsColor } from '../../render/terminal.js';

/** Far longer than a running gateway waits. */
const LATE_MS = 600_000;

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

function sentence({ kind, seq, through = seq }: AuditProblem): string {
  const records = through === seq ? `record ${seq}` : `records ${seq} to ${through}`;
  const were = `${records} ${through === seq ? 'was' : 'were'}`;
  return {
    changed: `${were} changed`,
    removed: `${were} removed`,
    inserted: `a line was inserted before ${records}`,
    reordered: `${were} reordered`,
    forged: `${were} forged or changed before being signed, as the gateway that signed next has said`,
    'no-end': `the export is cut off before ${records}: it has no closing line`,
    'end-differs': 'the export is not the one that its closing line describes',
    'cut-off': `the log is cut off: record ${seq} is missing, though a kept checkpoint covers it`,
    rewritten: `the chain was rewritten somewhere in ${records}`,
    'checkpoint-changed': `the checkpoint of ${records} was changed: its signature does not hold`,
    'checkpoint-removed': `the checkpoint of ${records} was removed`,
    'checkpoint-inserted': `a checkpoint of ${records} is out of place`,
    'unknown-key': `${were} signed with another key: the log is forged, or the key is not this log's`,
    'no-checkpoint': `no checkpoint signs ${records}, or any other, so nothing is proven`,
  }[kind];
}

function remarks(report: AuditReport): (string | false | undefined)[] {
  const { status, uncovered, trimmedThrough, kept, lastCheckpoint, longestUnsignedMs, filter, end, problems } = report;
  return [
    problems.some(({ kind }) => kind === 'no-end') &&
      "If this is a copy of a data folder's audit.jsonl, set IDGATE_DATA_DIR to its folder and name no file.",
    end?.signed && `This is the complete export that was signed at ${end.time}.`,
    end?.signed === false &&
      status !== 'tampered' &&
      'No key of this log has signed the closing line, so the export may have been cut off. Export with the secret.',
    filter !== undefined && `This export is filtered by ${JSON.stringify(filter)}.`,
    status === 'filtered' && 'Only a whole export can show that no record which matches was left out.',
    lastCheckpoint &&
      `The last checkpoint ends at record ${lastCheckpoint.seq}, and was signed at ${lastCheckpoint.time}.`,
    `${counted(uncovered, 'record')} at the end ${uncovered === 1 ? 'is' : 'are'} not covered by a checkpoint yet${uncovered > 0 ? ', and so not proven' : ''}.`,
    trimmedThrough !== undefined &&
      `Records up to ${trimmedThrough} were deleted by retention, as a checkpoint allows.`,
    longestUnsignedMs > LATE_MS &&
      `Some records waited ${Math.round(longestUnsignedMs / 60_000)} minutes for their checkpoint, and could have been altered in that time.`,
    kept.compared > 0 && `Compared with ${counted(kept.compared, 'kept checkpoint')}.`,
    kept.notCompared > 0 &&
      `${counted(kept.notCompared, 'kept checkpoint')} could not be compared: those records are not here.`,
    status === 'whole' &&
      kept.compared === 0 &&
      'Only a checkpoint kept elsewhere (--checkpoint) can show that the store had lost nothing at its end.',
  ];
}

export function renderReport(report: AuditReport, paint = painter(wantsColor())): string {
  const { status, records, checkpoints, first, last, problems } = report;
  const color = ({ whole: 'green', tampered: 'red', filtered: 'yellow', 'unsigned-end': 'yellow' } as const)[status];
  const span = first && last ? `, from ${first.time} to ${last.time}` : '';
  const found = problems.map(
    (problem, i) =>
      `${i === 0 ? 'First' : 'Also'}: ${sentence(problem)} (line ${problem.line}${problem.id ? `, id ${problem.id}` : ''}).`,
  );
  const headline = `${counted(records, 'record')} and ${counted(checkpoints, 'checkpoint')}${span}`;
  const lines = [...found, ...remarks(report)].flatMap((line) => (line ? [`  ${printable(line)}\n`] : []));
  return `${paint(status.toUpperCase(), 'bold', color)}  ${printable(headline)}\n${lines.join('')}`;
}
