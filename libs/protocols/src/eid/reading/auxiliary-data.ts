// Questions that the card answers with yes or no: BSI TR-03110-3 A.6.5 and B.11.8. The values are fixed in terminal
// authentication, so a session cannot close in on a date by asking again.
import { der, encodeTlv, fromHex } from '#pki';
import { isCalendarDay, isoDay } from '../../emrtd/mrz/dates.js';
import { Status } from '../../iso7816/apdu.js';
import type { Card } from '../../iso7816/card.js';
import { type Pending, queueOperation } from '../exchange.js';
import type { EidRequest } from '../request.js';

const OIDS = {
  age: '0.4.0.127.0.7.3.1.4.1',
  validity: '0.4.0.127.0.7.3.1.4.2',
  community: '0.4.0.127.0.7.3.1.4.3',
} as const;
const Do = { AuxiliaryData: 0x67, Template: 0x73, Value: 0x53 } as const;
const NO = 0x6300;

export type Subject = keyof typeof OIDS;
export type Questions = ReadonlyMap<Subject, Buffer>;
/** A number is the status word with which the card refused to say. */
export type Answer = boolean | number;

const encodeDate = (day: string): Buffer => Buffer.from(day.replaceAll('-', ''), 'latin1');

/** The last day on which someone of this age was born. From 29 February, that is the 28th of a common year. */
export function latestDateOfBirth(minimumAge: number, at: Date): string {
  const year = at.getUTCFullYear() - minimumAge;
  const day = `${year}${isoDay(at).slice(4)}`;
  return isCalendarDay(day) ? day : `${year}-02-28`;
}

export function questionsOf({ minimumAge, communityId }: EidRequest, at: Date): Questions {
  const questions = new Map<Subject, Buffer>();
  if (minimumAge !== undefined) {
    questions.set('age', encodeDate(latestDateOfBirth(minimumAge, at)));
  }
  questions.set('validity', encodeDate(isoDay(at)));
  if (communityId !== undefined) {
    questions.set('community', fromHex(communityId));
  }
  return questions;
}

export function encodeAuxiliaryData(questions: Questions): Buffer | undefined {
  const templates = [...questions].map(([subject, value]) =>
    encodeTlv(Do.Template, der.oid(OIDS[subject]), encodeTlv(Do.Value, value)),
  );
  return templates.length > 0 ? encodeTlv(Do.AuxiliaryData, ...templates) : undefined;
}

export function queueQuestion(card: Card, subject: Subject): Pending<Answer> {
  const reply = queueOperation(card, { cla: 0x80, ins: 0x20, p1: 0x80, p2: 0x00, data: der.oid(OIDS[subject]) });
  return () => {
    const { status } = reply();
    return status === Status.Ok ? true : status === NO ? false : status;
  };
}
