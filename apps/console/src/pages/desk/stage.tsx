// One reader, large.
import { Button, Group } from '@mantine/core';
import { useMutation } from '@tanstack/react-query';
import {
  Check,
  Keyboard,
  LoaderCircle,
  type LucideIcon,
  Nfc,
  RotateCcw,
  Smartphone,
  Unplug,
  WifiOff,
} from 'lucide-react';
import { type PropsWithChildren, type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import { api } from '../../api/client.js';
import { connection } from '../../api/events.js';
import type { Session } from '../../api/types.js';
import { Outcome } from '../../result/outcome.js';
import { Countdown } from '../../ui/countdown.js';
import { clock, duration } from '../../ui/format.js';
import { Failure, Loading } from '../../ui/states.js';
import { useStore } from '../../ui/store.js';
import { stepName } from '../../ui/words.js';
import { SecretForm } from './secret-form.js';
import { StartDialog } from './start-dialog.js';
import { useDesk } from './use-desk.js';

const CLEAR_AFTER_SECONDS = 30;
const NEEDS_KEY = ['password-required', 'access-denied', 'mrz-required', 'unreadable-scan'];

type CueProps = PropsWithChildren<{ icon: LucideIcon; title: string; about: string; mood?: 'ready' | 'busy' | 'down' }>;

function Cue({ icon: Icon, title, about, mood = 'ready', children }: CueProps): ReactNode {
  return (
    <div className="panel cue" data-mood={mood}>
      <div className="cue-icon">
        <Icon />
      </div>
      <div role="status">
        <h2>{title}</h2>
        <p>{about}</p>
      </div>
      {children}
    </div>
  );
}

function Progress({ steps }: { steps: readonly string[] }): ReactNode {
  const names = steps.map(stepName);
  return (
    <Cue icon={LoaderCircle} mood="busy" title="Reading…" about="Keep the document or the phone where it is.">
      <ol className="steps" aria-label="Progress">
        {[...new Set(names)].map((name) => (
          <li key={name} aria-current={name === names.at(-1) && 'step'}>
            {name === names.at(-1) ? <LoaderCircle className="spin" /> : <Check />} {name}
          </li>
        ))}
      </ol>
    </Cue>
  );
}

function Armed({ id, kind, request }: Pick<Session, 'id' | 'kind' | 'request'>): ReactNode {
  const cancel = useMutation({ mutationFn: () => api(`v1/sessions/${id}`, { method: 'DELETE' }) });
  const cue =
    kind === 'eid' || kind === 'signature-card'
      ? { icon: Nfc, title: 'Present the card', about: 'Leave it on the reader, and have its PIN ready.' }
      : request === undefined
        ? { icon: Nfc, title: 'Place the document on the reader', about: 'Leave it there until the result shows.' }
        : {
            icon: Smartphone,
            title: 'Tap the phone or show its code',
            about: 'Then approve the request in the wallet.',
          };
  return (
    <Cue {...cue}>
      <Button
        variant="default"
        size="md"
        loading={cancel.isPending}
        onClick={() => {
          cancel.mutate();
        }}
      >
        Cancel this check
      </Button>
      <Failure error={cancel.error} />
    </Cue>
  );
}

function noteOn({ personalData, transientData }: Partial<Session>): string | undefined {
  if (personalData === 'expired') {
    return 'It is no longer kept.';
  }
  return transientData === 'omitted'
    ? 'Anything that the wallet shared for one viewing has gone to another caller.'
    : undefined;
}

/** `hint` stands under the entry for a secret. */
export function Stage({ readerId, hint }: { readerId: string; hint?: ReactNode }): ReactNode {
  const { readerState, current, armed, missedId, error, clear } = useDesk(readerId);
  const [starting, setStarting] = useState(false);
  const lost = useStore(connection) === 'lost';
  const startButton = (name: string, variant?: string): ReactNode => (
    <Button
      size="md"
      variant={variant}
      leftSection={<Keyboard size={18} />}
      onClick={() => {
        clear();
        setStarting(true);
      }}
    >
      {name}
    </Button>
  );

  function view(): ReactNode {
    // A verdict that stayed up without the stream would be taken for the next traveller's.
    if (lost) {
      return (
        <Cue
          icon={WifiOff}
          mood="down"
          title="No connection"
          about="Results cannot be shown until the gateway is back."
        />
      );
    }
    if (current?.result) {
      return <Outcome key={current.id} result={current.result} note={noteOn(current)} />;
    }
    if (current?.needs) {
      return (
        <SecretForm
          key={current.needs.id}
          sessionId={current.id}
          prompt={current.needs}
          digitsOnly={current.kind === 'eid'}
          hint={hint}
        />
      );
    }
    if (current) {
      return <Progress steps={current.steps} />;
    }
    if (readerState === 'offline') {
      return (
        <Cue
          icon={Unplug}
          mood="down"
          title="This reader is offline"
          about="Use another reader, and tell the operator."
        />
      );
    }
    if (missedId !== undefined) {
      return (
        <Cue
          icon={RotateCcw}
          title="Present the document again"
          about="A result came while the connection was down, and may be another traveller’s."
        >
          <Link href={`/sessions/${missedId}`}>Details of that session</Link>
        </Cue>
      );
    }
    if (armed) {
      return <Armed key={armed.id} {...armed} />;
    }
    return readerState === undefined ? (
      !error && <Loading />
    ) : (
      <Cue
        icon={Nfc}
        title="Ready for the next traveller"
        about="Scan the document and place it on the reader, or tap a phone."
      >
        {startButton('Start a check by hand', 'default')}
      </Cue>
    );
  }

  return (
    <div className="stack stage">
      <Failure error={error} />
      {view()}
      {current?.result && (
        <Group className="stage-foot" justify="space-between" display={lost ? 'none' : undefined}>
          <Group>
            {NEEDS_KEY.includes(current.result.reason ?? '') && startButton('Type the MRZ or CAN')}
            <span className="muted">
              {clock(current.endedAt)} · {duration(current.result.stats.durationMs)} ·{' '}
              <Link href={`/sessions/${current.id}`}>Session details</Link>
            </span>
          </Group>
          <Countdown key={current.id} seconds={CLEAR_AFTER_SECONDS} onClear={clear} />
        </Group>
      )}
      {starting && (
        <StartDialog
          readerId={readerId}
          onClose={() => {
            setStarting(false);
          }}
        />
      )}
    </div>
  );
}
