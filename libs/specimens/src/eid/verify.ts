// The questions that a card answers with yes or no: BSI TR-03110-3 A.6.5 and B.11.8.
import { type Right, Tag, decodeOid, parseTlv } from '#pki';
import { Cla, Sw, dataObjects, onlyObject, refuseUnless } from '../chip/apdu.js';
import { type EidHandler, authenticationTerminal, hasRight } from './card.js';
import { Oid } from './oids.js';

interface Question {
  /** The data group that holds the answer. */
  readonly group: number;
  readonly right?: Right;
  readonly holds: (stored: Buffer, asked: Buffer) => boolean;
}

function askedDate(asked: Buffer): string {
  const date = asked.toString('latin1');
  refuseUnless(/^\d{8}$/.test(date), Sw.WrongData);
  return date;
}

/** A date of birth with unknown parts counts as the last day that it can be (BSI TR-03127). */
function latest(stored: Buffer): string {
  const date = stored.toString('latin1');
  const year = date.slice(0, 4).replaceAll(' ', '9');
  const month = date.slice(4, 6).replace('  ', '12');
  const lastDay = new Date(Date.UTC(Number(year), Number(month), 0)).getUTCDate();
  return year + month + date.slice(6).replace('  ', String(lastDay));
}

const QUESTIONS = new Map<string, Question>([
  [Oid.dateOfBirth, { group: 8, right: 'age-verification', holds: (born, asked) => latest(born) <= askedDate(asked) }],
  [Oid.dateOfExpiry, { group: 3, holds: (expiry, asked) => expiry.toString('latin1') >= askedDate(asked) }],
  [
    Oid.communityId,
    { group: 18, right: 'community-id-verification', holds: (id, asked) => id.subarray(0, asked.length).equals(asked) },
  ],
]);

/** Of several templates with one identifier, the last counts. */
function committedValue(auxiliaryData: Buffer | undefined, oid: Buffer): Buffer | undefined {
  const templates = auxiliaryData ? parseTlv(auxiliaryData).children() : [];
  return templates
    .filter(({ tag }) => tag === 0x73)
    .map(({ value }) => dataObjects(value))
    .findLast((objects) => objects.get(Tag.Oid)?.equals(oid))
    ?.get(0x53);
}

export const verify: EidHandler = ({ contents }, chip, { cla, p1, p2, data }) => {
  refuseUnless(cla & Cla.Proprietary, Sw.UnknownClass);
  refuseUnless(p1 === 0x80 && p2 === 0, Sw.WrongParameters);
  const terminal = authenticationTerminal(chip);
  const oid = onlyObject(data, Tag.Oid);
  const question = QUESTIONS.get(decodeOid(oid));
  refuseUnless(question, Sw.ReferenceNotFound);
  refuseUnless(question.right === undefined || hasRight(chip, question.right), Sw.SecurityNotSatisfied);
  const asked = committedValue(terminal.auxiliaryData, oid);
  const file = contents.files.dataGroups.get(question.group);
  refuseUnless(asked && file, Sw.ReferenceNotFound);
  return { status: question.holds(parseTlv(parseTlv(file).value).value, asked) ? Sw.Ok : Sw.AuthenticationFailed };
};
