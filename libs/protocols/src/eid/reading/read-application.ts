// Everything that is asked of an authenticated card, in one batch; only a long data group needs a second.
import { fromHex } from '#pki';
import type { SecurityInfos } from '../../emrtd/security-infos/index.js';
import { type Card, successData } from '../../iso7816/card.js';
import { selectApplication } from '../../iso7816/commands.js';
import type { CardFile, FileOutcome } from '../../iso7816/file-reader.js';
import { Aborted } from '../../result/index.js';
import type { Authenticated } from '../access/general-authentication.js';
import { answeredWith, flush, queueOperation, readFile } from '../exchange.js';
import { DATA_GROUP_OF, type EidField } from '../fields.js';
import { type Answer, type Subject, queueQuestion } from './auxiliary-data.js';
import { type SectorId, queueIdentification } from './restricted-identification.js';

const EID_AID = fromHex('E80704007F00070302');

export interface Wanted {
  readonly fields: readonly EidField[];
  readonly subjects: readonly Subject[];
  readonly pseudonym: boolean;
}

export interface Reading {
  readonly groups: ReadonlyMap<EidField, FileOutcome>;
  readonly answers: ReadonlyMap<Subject, Answer>;
  /** For the block list alone: they would let anyone who sees them follow the card. */
  readonly revocationIds: readonly SectorId[];
  readonly pseudonyms: readonly SectorId[];
}

function fileOf(field: EidField): CardFile {
  return { name: `DG${DATA_GROUP_OF[field]}`, fid: 0x0100 + DATA_GROUP_OF[field] };
}

export async function readApplication(
  card: Card,
  { files, terminal }: Authenticated,
  signed: SecurityInfos,
  wanted: Wanted,
): Promise<Reading> {
  const selection = queueOperation(card, selectApplication(EID_AID));
  const answers = wanted.subjects.map((subject) => [subject, queueQuestion(card, subject)] as const);
  const revocationIds = queueIdentification(card, signed, terminal, 'revocation');
  const pseudonyms = wanted.pseudonym ? queueIdentification(card, signed, terminal, 'pseudonym') : [];
  files.want(wanted.fields.map(fileOf));
  files.queueRound();
  await flush(card);
  if (successData(selection()) === undefined) {
    throw new Aborted('wrong-document', answeredWith('selecting the eID application', selection()));
  }

  const groups = new Map<EidField, FileOutcome>();
  for (const field of wanted.fields) {
    groups.set(field, await readFile(card, files, fileOf(field)));
  }
  return {
    groups,
    answers: new Map(answers.map(([subject, answer]) => [subject, answer()])),
    revocationIds: revocationIds.map((id) => id()),
    pseudonyms: pseudonyms.map((id) => id()),
  };
}
