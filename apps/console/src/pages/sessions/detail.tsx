import { Button } from '@mantine/core';
import { useQuery } from '@tanstack/react-query';
import { ArrowLeft, Timer } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { api, isPassing } from '../../api/client.js';
import type { Result, Session } from '../../api/types.js';
import { Banner } from '../../result/banner.js';
import { Checks } from '../../result/checks.js';
import { ERRAND, isErrand } from '../../result/errand.js';
import { CertificatePath, type Path, pathsOf } from '../../result/path.js';
import { count, dateTime, duration } from '../../ui/format.js';
import { Facts, Page, Panel } from '../../ui/layout.js';
import { Empty, Loaded, Notice } from '../../ui/states.js';
import { kindName } from '../../ui/words.js';
import { Waterfall } from './timeline.js';

type Detail = Omit<Session, 'needs'> & { readonly paths: readonly Path[] };

/** This page is about the reading and not the traveller, so of the data only the certificates are kept. */
async function fetchDetail(id: string): Promise<Detail> {
  const { result, ...session } = await api<Session>(`v1/sessions/${encodeURIComponent(id)}`);
  const impersonal = { ...session, needs: undefined, result: result && { ...result, data: {} } };
  return { ...impersonal, paths: result ? pathsOf(result) : [] };
}

const NO_CERTIFICATES: Readonly<Record<string, string>> = {
  omitted: 'The certificates are part of the document’s data, which this credential may not read.',
  expired: 'The certificates were deleted with the document’s data.',
};

function Trail({ session, result }: { session: Detail; result: Result }): ReactNode {
  const chain = result.checks.filter(({ id }) => id === 'issuer-chain');
  const about = result.trustSnapshot ? `With the trust data of ${dateTime(result.trustSnapshot)}` : undefined;
  return (
    <Panel title="Certificate path" about={about}>
      {session.paths.map((path, i) => (
        <CertificatePath key={i} {...path} />
      ))}
      {session.paths.length === 0 && (
        <p>
          {chain.map(({ message }) => `${message}. `)}
          <span className="muted">
            {NO_CERTIFICATES[session.personalData ?? ''] ?? 'The result holds no certificates.'}
          </span>
        </p>
      )}
    </Panel>
  );
}

function Report({ session }: { session: Detail }): ReactNode {
  const { result, timeline } = session;
  const kind = result?.kind ?? session.kind;
  const failures = result?.checks.filter(({ status }) => status === 'failed').map(({ message }) => message);
  return (
    <>
      {result ? (
        <Banner
          {...(isErrand(result) ? ERRAND : { verdict: result.verdict, advice: result.message ?? failures?.[0] })}
        />
      ) : (
        <Notice tone="info">
          {session.state === 'armed' ? 'It is waiting for a document.' : 'The document is being read.'}
        </Notice>
      )}
      <div className="panel panel-body wide-facts">
        <Facts
          facts={[
            [
              'Reader',
              <Link key="reader" href={`/desk/${session.readerId}`}>
                {session.readerId}
              </Link>,
            ],
            ['Agent', session.agentId],
            ['Group', session.group],
            ['Document', kind && kindName(kind)],
            ['Request', session.request],
            ['Profile', session.profile],
            ['Started', dateTime(session.openedAt ?? session.createdAt)],
            ['Reason', result?.reason],
            ['Took', result && duration(result.stats.durationMs)],
            ['Round trips', result && count(result.stats.roundTrips)],
          ]}
        />
      </div>
      {result && (
        <Panel title="Timeline">
          {timeline?.steps.length ? (
            <Waterfall timeline={timeline} />
          ) : (
            <Empty icon={Timer} title="No step was recorded" />
          )}
        </Panel>
      )}
      {result && result.checks.length > 0 && (
        <div className="halves">
          <Panel title="Checks" flush>
            <Checks detailed checks={result.checks} warnings={result.warnings} />
          </Panel>
          <Trail session={session} result={result} />
        </div>
      )}
    </>
  );
}

export function SessionDetail({ id }: { id: string }): ReactNode {
  const query = useQuery({
    queryKey: ['session', id],
    queryFn: () => fetchDetail(id),
    refetchInterval: ({ state }) => (state.error ? isPassing(state.error) : state.data?.state !== 'ended') && 1000,
    refetchOnWindowFocus: false,
  });
  const back = (
    <Button variant="default" component={Link} href="/sessions" leftSection={<ArrowLeft size={16} />}>
      All sessions
    </Button>
  );
  return (
    <Page title="Session" about={<code>{id}</code>} actions={back}>
      <Loaded query={query}>{(session) => <Report session={session} />}</Loaded>
    </Page>
  );
}
