import { attempt } from '../../attempt.js';
import { toHex } from '../../bytes.js';
import { FormatError } from '../../errors.js';
import { hash } from '../../keys/index.js';
import type { StatusList } from '../../status/index.js';
import { signatureFault, verifyStatusList } from '../../status/verify.js';
import { TrustStore } from '../../trust/index.js';
import type { Certificate } from '../../x509/index.js';
import type { Place } from '../types.js';
import type { Admitter } from './admitter.js';

function rootsFor(admitter: Admitter, { chain }: StatusList): Certificate[] {
  const { statusRoots, pins = [] } = admitter.policy;
  const iacas = admitter.anchors().flatMap(({ purpose, certificate }) => (purpose === 'iaca' ? [certificate] : []));
  const names = new Set(chain.flatMap(({ issuer, subject }) => [issuer.key, subject.key]));
  return (statusRoots ?? [...iacas, ...pins.filter((pin) => typeof pin !== 'string')]).filter(({ subject }) =>
    names.has(subject.key),
  );
}

/** Only a list that verifies under a root gets an edition: a forged date must not be able to block the true one. */
export function admitStatusList(admitter: Admitter, place: Place, list: StatusList): void {
  const { at, trusted } = admitter.policy;
  const fault = signatureFault(list);
  if (fault !== undefined) {
    admitter.refuse(place, 'bad-signature', `the status list cannot be verified. ${fault}`);
    return;
  }
  const trust = new TrustStore({ anchors: [], crls: admitter.crls(), distrusted: trusted?.distrusted });
  const root = rootsFor(admitter, list).find(
    (candidate) => verifyStatusList(list, candidate, { trust, at }) === undefined,
  );
  if (root === undefined && !admitter.vouchesFor(place)) {
    admitter.refuse(place, 'untrusted-signer', 'the status list is not signed under a root that may speak for it');
    return;
  }
  const entry = attempt(() => list.kind === 'status' && list.statusAt(0));
  if (entry instanceof FormatError) {
    admitter.refuse(place, 'unreadable', entry.message);
    return;
  }
  // Its root may come from elsewhere, or from an MSO. Every list is verified again for each document that it speaks of.
  const issue = root
    ? { id: `status-list:${list.uri} ${list.kind} ${root.keyFingerprint}`, edition: { date: list.issuedAt } }
    : { id: `status-list:${toHex(hash('sha256', list.raw))}` };
  admitter.accept(place, { ...issue, kind: 'status-list', statusList: list, nextUpdate: list.expiresAt });
}
