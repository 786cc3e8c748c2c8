// What a forger can do to an eID card without the issuer's key.
import { randomBytes } from 'node:crypto';
import { parseTlv } from '#pki';
import { groupOf } from '../chip/group.js';
import { type PaceSpec, announcePace } from '../passport/security-infos.js';
import type { AuthenticationKey, EidContents } from './contents.js';
import { type EidHolder, encodeDataGroups } from './data-groups.js';
import { infoSet, publicKeyBits } from './security-infos.js';

export interface EidForgery {
  /** The files are copied to a chip with other private keys. */
  readonly clone?: boolean;
  /** A clone whose own public keys are written into the signed files: only their signatures give it away. */
  readonly cardSecurity?: boolean;
  /** The chip offers these variants of PACE in place of the signed ones. */
  readonly cardAccess?: readonly PaceSpec[];
  /** Data groups that are changed after signing. This shows only where the card has their hashes. */
  readonly alter?: EidHolder;
}

/** A key whose public value is as long as the genuine one, so that it fits in the same place. */
function substitute(genuine: AuthenticationKey): AuthenticationKey {
  const key = { ...genuine, privateKey: groupOf(genuine.domain).randomScalar(randomBytes) };
  return publicKeyBits(key).length === publicKeyBits(genuine).length ? key : substitute(genuine);
}

function clone(genuine: EidContents, rewriteFiles: boolean): EidContents {
  const pairs = genuine.authenticationKeys.map((key) => ({ key, forged: substitute(key) }));
  const rewrite = (file: Buffer | undefined): Buffer | undefined => {
    const copy = file && Buffer.from(file);
    for (const { key, forged } of rewriteFiles ? pairs : []) {
      const offset = copy?.indexOf(publicKeyBits(key)) ?? -1;
      if (offset >= 0) {
        copy?.set(publicKeyBits(forged), offset);
      }
    }
    return copy;
  };
  const { files } = genuine;
  return {
    ...genuine,
    authenticationKeys: pairs.map(({ forged }) => forged),
    identificationKeys: genuine.identificationKeys.map((key) => ({ ...key, privateKey: key.privateKey / 2n })),
    files: { ...files, cardSecurity: rewrite(files.cardSecurity), chipSecurity: rewrite(files.chipSecurity) },
  };
}

function offerOtherPace(genuine: EidContents, specs: readonly PaceSpec[], signed: readonly Buffer[]): EidContents {
  const { files } = genuine;
  const pace = specs.map(announcePace);
  const entries = files.cardAccess ? parseTlv(files.cardAccess).children() : [];
  const kept = entries.map(({ raw }) => raw).filter((entry) => !signed.some((info) => info.equals(entry)));
  const cardAccess = infoSet([...pace.flatMap(({ infos }) => infos), ...kept]);
  return { ...genuine, pace: pace.map(({ held }) => held), files: { ...files, cardAccess } };
}

/** `paceInfos` are the entries of EF.CardAccess that announce PACE. */
export function forge(genuine: EidContents, paceInfos: readonly Buffer[], forgery: EidForgery): EidContents {
  const copied = forgery.clone || forgery.cardSecurity ? clone(genuine, forgery.cardSecurity === true) : genuine;
  const card = forgery.cardAccess ? offerOtherPace(copied, forgery.cardAccess, paceInfos) : copied;
  const dataGroups = new Map([...card.files.dataGroups, ...encodeDataGroups(forgery.alter ?? {})]);
  return { ...card, files: { ...card.files, dataGroups } };
}
