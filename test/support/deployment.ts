// What the session suite needs of a running idgate, in either mode.
import type { AgentCredentials, Bus, SessionOutcome, Topics } from '#messaging';
import { type IssueOptions, type SpecimenPki, issuePassport } from '#specimens';
import { until } from '../../libs/messaging/src/testing/until.js';

export const READERS = ['gate-1', 'gate-2', 'gate-3', 'gate-4'];

export interface Deployment {
  readonly url: string;
  readonly token: string;
  readonly bus: Bus;
  readonly topics: Topics;
  readonly credentials: AgentCredentials;
  /** A line of `idgate reader-agent`'s standard input. */
  type(line: string): void;
  /** All that the readers have shown. */
  shown(): (SessionOutcome & { readerId: string })[];
  audit(): Promise<Record<string, unknown>[]>;
  stop(): Promise<void>;
}

const EXTRAS: Record<string, IssueOptions> = {
  'large-portrait': { portrait: { bytes: 60 * 1024 } },
  silent: { chip: { silent: { after: 20 } } },
  ...Object.fromEntries(READERS.map((id, i) => [`holder-${id}`, { mrz: { documentNumber: `SPEC0010${i}` } }])),
};

/** Specimens besides the scenarios. */
export const extraSpecimens = (pki: SpecimenPki) =>
  Object.entries(EXTRAS).map(([name, options]) => {
    const passport = issuePassport(pki, options);
    return { name, chip: () => passport.chip(), scan: { kind: 'mrz' as const, text: passport.mrz } };
  });

export function request({ url, token }: Pick<Deployment, 'url' | 'token'>, path: string, init: RequestInit = {}) {
  const headers = { authorization: `Bearer ${token}`, ...(init.body && { 'content-type': 'application/json' }) };
  return fetch(url + path, { ...init, headers });
}

export async function api(deployment: Pick<Deployment, 'url' | 'token'>, path: string, body?: object) {
  return (await request(deployment, path, body && { method: 'POST', body: JSON.stringify(body) })).json();
}

/** Does something at a reader, and returns the API's result for the next outcome that the reader shows. */
export async function resultAt(deployment: Deployment, readerId: string, act: () => unknown) {
  const here = () => deployment.shown().filter((outcome) => outcome.readerId === readerId);
  const earlier = here().length;
  await act();
  const shown = await until(() => here()[earlier], 55_000);
  const { result } = await api(deployment, `/v1/sessions/${shown.resultId}`);
  if (result?.verdict !== shown.verdict || result.reason !== shown.reason) {
    throw new Error(`The reader showed ${JSON.stringify(shown)}, and the API has ${result?.verdict}`);
  }
  return result;
}

export const present = (deployment: Deployment, specimen: string, readerId = READERS[0]) =>
  resultAt(deployment, readerId, () => deployment.type(`present ${specimen} ${readerId}`));
