// Arms the reader with what a scanner would have read, or with what to ask of a card or a phone.
import { Button, Group, Modal, NativeSelect, Stack, Tabs, TextInput, Textarea } from '@mantine/core';
import { useIdle } from '@mantine/hooks';
import { useMutation } from '@tanstack/react-query';
import { type ReactNode, useEffect } from 'react';
import { api } from '../../api/client.js';
import { Failure } from '../../ui/states.js';

/** What is typed here is personal, so a form that is left open closes. */
const IDLE_MS = 60_000;
const PRIVATE = { required: true, withAsterisk: false, autoComplete: 'off', spellCheck: false, size: 'md' } as const;

const REQUESTS = [
  { value: 'identity', label: 'Identity' },
  { value: 'age-over-18', label: 'Age: 18 or older' },
  { value: 'age-over-21', label: 'Age: 21 or older' },
];

const PIN_ACTIONS = [
  { value: 'status', label: 'Show the PIN’s state' },
  { value: 'change', label: 'Change the PIN' },
  { value: 'unblock', label: 'Unblock the PIN' },
];

const SIGNATURE_ACTIONS = [
  { value: 'identify', label: 'Check its certificate' },
  { value: 'pin-status', label: 'Show the PIN’s state' },
  { value: 'change-pin', label: 'Change the PIN' },
  { value: 'reset-pin', label: 'Reset the PIN' },
];

interface Way {
  readonly name: string;
  readonly inputs: ReactNode;
  readonly body: (typed: Readonly<Record<string, unknown>>) => object;
}

const WAYS: readonly Way[] = [
  {
    name: 'MRZ',
    inputs: (
      <Textarea
        {...PRIVATE}
        name="mrz"
        label="Machine-readable zone"
        description="All two or three lines"
        rows={3}
        classNames={{ input: 'mrz' }}
        data-autofocus
      />
    ),
    body: (typed) => typed,
  },
  {
    name: 'Number and dates',
    inputs: (
      <>
        <TextInput {...PRIVATE} name="documentNumber" label="Document number" />
        <Group grow>
          <TextInput {...PRIVATE} name="dateOfBirth" label="Date of birth" placeholder="YYYY-MM-DD" />
          <TextInput {...PRIVATE} name="dateOfExpiry" label="Date of expiry" placeholder="YYYY-MM-DD" />
        </Group>
      </>
    ),
    body: (fields) => ({ fields }),
  },
  {
    name: 'CAN',
    inputs: (
      <TextInput
        {...PRIVATE}
        name="can"
        label="Card access number"
        description="Six digits on the front of the card"
        inputMode="numeric"
      />
    ),
    body: (typed) => typed,
  },
  {
    name: 'Phone',
    inputs: <NativeSelect size="md" name="request" label="Ask the wallet for" data={REQUESTS} />,
    body: (typed) => typed,
  },
  {
    name: 'eID card',
    inputs: <NativeSelect size="md" name="ask" label="Ask the card for" data={[...REQUESTS, ...PIN_ACTIONS]} />,
    body: ({ ask }) => ({ eid: REQUESTS.some(({ value }) => value === ask) ? { request: ask } : { action: ask } }),
  },
  {
    name: 'Signature card',
    inputs: <NativeSelect size="md" name="action" label="What to do" data={SIGNATURE_ACTIONS} />,
    body: (signature) => ({ signature }),
  },
];

export function StartDialog({ readerId, onClose }: { readerId: string; onClose: () => void }): ReactNode {
  const arm = useMutation({
    mutationFn: (body: object) => api('v1/sessions', { body: { readerId, ...body } }),
    onSuccess: onClose,
  });
  const idle = useIdle(IDLE_MS, { initialState: false });
  useEffect(() => {
    if (idle) {
      onClose();
    }
  }, [idle, onClose]);
  return (
    <Modal opened onClose={onClose} title="Start a check" size="lg">
      <Tabs defaultValue="0" keepMounted={false} onChange={arm.reset}>
        <Tabs.List mb="md">
          {WAYS.map(({ name }, i) => (
            <Tabs.Tab key={name} value={String(i)}>
              {name}
            </Tabs.Tab>
          ))}
        </Tabs.List>
        {WAYS.map(({ name, inputs, body }, i) => (
          <Tabs.Panel key={name} value={String(i)}>
            <form
              onSubmit={(event) => {
                event.preventDefault();
                arm.mutate(body(Object.fromEntries(new FormData(event.currentTarget))));
              }}
            >
              <Stack>
                {inputs}
                <Failure error={arm.error} />
                <Button type="submit" size="md" loading={arm.isPending}>
                  Start
                </Button>
              </Stack>
            </form>
          </Tabs.Panel>
        ))}
      </Tabs>
    </Modal>
  );
}
