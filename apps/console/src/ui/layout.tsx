// The few shapes from which every page is made.
import { type PropsWithChildren, type ReactNode, useId } from 'react';
import { connection } from '../api/events.js';
import type { Verdict } from '../api/types.js';
import { useStore } from './store.js';
import { TONE_ICONS, type Tone } from './tone.js';
import { verdictName } from './words.js';

type Headed = PropsWithChildren<{ title: string; about?: ReactNode; actions?: ReactNode }>;

export function Page({ title, about, actions, children }: Headed): ReactNode {
  const isLive = useStore(connection) === 'live';
  return (
    <div className="page">
      <div className="page-head">
        <div>
          <div className="page-title">
            <h1>{title}</h1>
            {isLive && <span className="live">Live</span>}
          </div>
          {about && <p>{about}</p>}
        </div>
        {actions && <div className="actions">{actions}</div>}
      </div>
      {children}
    </div>
  );
}

/** `flush` is for a table, which runs from edge to edge. */
export function Panel({ title, about, actions, flush, children }: Headed & { flush?: boolean }): ReactNode {
  const id = useId();
  return (
    <section className="panel" aria-labelledby={id}>
      <div className="panel-head">
        <div>
          <h2 id={id}>{title}</h2>
          {about && <p>{about}</p>}
        </div>
        {actions && <div className="actions">{actions}</div>}
      </div>
      <div className={flush ? 'panel-flush' : 'panel-body'}>{children}</div>
    </section>
  );
}

export function Figure({ name, value, note }: { name: string; value: string; note?: string }): ReactNode {
  return (
    <div className="panel figure">
      <span>{name}</span>
      <strong>{value}</strong>
      {note && <small>{note}</small>}
    </div>
  );
}

export function Tag({ tone, children }: PropsWithChildren<{ tone: Tone }>): ReactNode {
  const Icon = TONE_ICONS[tone];
  return (
    <span className="tag" data-tone={tone}>
      <Icon />
      {children}
    </span>
  );
}

export function VerdictTag({ verdict }: { verdict: Verdict }): ReactNode {
  return <Tag tone={verdict}>{verdictName(verdict)}</Tag>;
}

export type Fact = readonly [name: string, value: ReactNode];

/** Those without a value are left out. */
export function Facts({ facts }: { facts: readonly Fact[] }): ReactNode {
  return (
    <dl className="facts">
      {facts
        .filter(([, value]) => value !== undefined && value !== '')
        .map(([name, value], i) => (
          <div key={i}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}
