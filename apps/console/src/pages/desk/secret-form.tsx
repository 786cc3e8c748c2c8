import { Button, Group, TextInput } from '@mantine/core';
import { useMutation } from '@tanstack/react-query';
import { Delete, KeyRound } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { request } from '../../api/client.js';
import type { Prompt } from '../../api/types.js';
import { label, visible } from '../../ui/format.js';
import { Failure, Notice } from '../../ui/states.js';
import { secretName } from '../../ui/words.js';

const CAUSES: Readonly<Record<string, string>> = {
  wrong: 'That was wrong.',
  malformed: 'That has the wrong length or characters. It did not cost a try.',
  suspended: 'The PIN is suspended. The number on the front of the card allows one more try.',
  blocked: 'The PIN is blocked.',
};

function warning({ cause, triesLeft }: Prompt): string {
  const tries = triesLeft === 1 ? '1 try is left for the PIN.' : `${triesLeft ?? 0} tries are left for the PIN.`;
  const isLow = triesLeft !== undefined && triesLeft > 0 && (cause === 'wrong' || triesLeft < 3);
  return [CAUSES[cause], isLow && tries].filter(Boolean).join(' ');
}

interface Props {
  readonly sessionId: string;
  readonly prompt: Prompt;
  /** The keypad is then enough, and a tablet's own keyboard stays away. */
  readonly digitsOnly: boolean;
  readonly hint?: ReactNode;
}

export function SecretForm({ sessionId, prompt, digitsOnly, hint }: Props): ReactNode {
  const [value, setValue] = useState('');
  const [repeated, setRepeated] = useState<{ first?: string; differed?: boolean }>({});
  const path = `v1/sessions/${sessionId}`;
  // Not a mutation, which would keep the secret, and tell only a moment later that it is on its way.
  const [answer, setAnswer] = useState<{ sent?: boolean; error?: Error }>({});
  const cancel = useMutation({ mutationFn: () => request(path, { method: 'DELETE' }) });
  const name = secretName(prompt.secret);
  const caution = repeated.differed ? 'The two entries differed. Start again.' : warning(prompt);

  /** A slip in a new PIN would lock its holder out, so it is typed twice. */
  function submit(): void {
    setValue('');
    if (prompt.secret === 'new-pin' && repeated.first !== value) {
      setRepeated(repeated.first === undefined ? { first: value } : { differed: true });
    } else {
      setRepeated({});
      setAnswer({ sent: true });
      request(`${path}/secret`, { body: { id: prompt.id, value } }).catch((error: unknown) => {
        setAnswer({ error: error as Error });
      });
    }
  }

  const key = (digit: string): ReactNode => (
    <Button
      key={digit}
      variant="default"
      size="lg"
      onClick={() => {
        setValue(value + digit);
      }}
    >
      {digit}
    </Button>
  );
  return (
    <form
      className="panel cue secret"
      onSubmit={(event) => {
        event.preventDefault();
        submit();
      }}
    >
      <h2>
        <KeyRound /> {repeated.first === undefined ? 'Enter' : 'Repeat'} the {name}
      </h2>
      {prompt.displayMessage !== undefined && (
        <Notice tone="info" title={`Your card says: ${visible(prompt.displayMessage)}`}>
          Go on only if these are your own words.
        </Notice>
      )}
      {caution && <Notice tone="indeterminate">{caution}</Notice>}
      <Failure error={answer.error ?? cancel.error} />
      {/* Masked by CSS: a browser offers to save what is typed into a password field. */}
      <TextInput
        aria-label={label(name)}
        size="xl"
        classNames={{ input: 'masked' }}
        inputMode={digitsOnly ? 'none' : 'text'}
        autoComplete="off"
        spellCheck={false}
        autoFocus
        value={value}
        onChange={(event) => {
          setValue(event.currentTarget.value);
        }}
      />
      {/* A key that took the focus would be pressed again by Enter, and the wrong PIN would cost a try. */}
      <div
        className="keypad"
        onMouseDown={(event) => {
          event.preventDefault();
        }}
      >
        {Array.from('123456789', key)}
        <Button
          variant="default"
          size="lg"
          aria-label="Delete the last digit"
          onClick={() => {
            setValue(value.slice(0, -1));
          }}
        >
          <Delete />
        </Button>
        {key('0')}
        <Button type="submit" size="lg" disabled={value === ''} loading={answer.sent}>
          OK
        </Button>
      </div>
      <Group justify="center">
        <Button
          variant="subtle"
          onClick={() => {
            cancel.mutate();
          }}
        >
          Cancel this check
        </Button>
      </Group>
      {hint}
    </form>
  );
}
