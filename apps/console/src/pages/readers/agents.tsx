import { Button, Code, Group, Modal, Stack, Text, TextInput, Textarea } from '@mantine/core';
import { useMutation } from '@tanstack/react-query';
import { Download, Plus, Server } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { api } from '../../api/client.js';
import { refresh, useApi } from '../../api/queries.js';
import type { Agent } from '../../api/types.js';
import { type Column, DataTable, SearchBox, matches } from '../../ui/data-table.js';
import { counted, dateTime } from '../../ui/format.js';
import { Panel, Tag } from '../../ui/layout.js';
import { saveFile } from '../../ui/save.js';
import { Empty, Failure, Loaded, Notice } from '../../ui/states.js';

function refreshFleet(): void {
  refresh('v1/agents');
  refresh('v1/readers');
}

function enrol(form: FormData): Promise<{ agentId: string }> {
  const { id, readers = '', group = '' } = Object.fromEntries(form) as Record<string, string | undefined>;
  const readerIds = readers.split(/[\s,;]+/).filter(Boolean);
  return api('v1/agents', { body: { id, readerIds, group: group.trim() || undefined } });
}

function EnrolDialog({ onClose }: { onClose: () => void }): ReactNode {
  const { mutate, data: credentials, error, isPending } = useMutation({ mutationFn: enrol, onSuccess: refreshFleet });
  const file = `${credentials?.agentId ?? ''}.json`;
  const save = (): void => {
    saveFile(file, new Blob([`${JSON.stringify(credentials, null, 2)}\n`], { type: 'application/json' }));
  };
  return (
    <Modal opened onClose={onClose} title="Enrol an agent" closeOnClickOutside={false} closeOnEscape={!credentials}>
      {credentials ? (
        <Stack>
          <Notice tone="indeterminate" title="Save its credentials now">
            The file is a secret, and cannot be had again.
          </Notice>
          <Button leftSection={<Download size={16} />} onClick={save} autoFocus>
            Download {file}
          </Button>
          <Text size="sm">
            Copy it to the agent’s machine, and give it to <Code>idgate reader-agent --credentials</Code>.
          </Text>
        </Stack>
      ) : (
        <form
          onSubmit={(event) => {
            event.preventDefault();
            mutate(new FormData(event.currentTarget));
          }}
        >
          <Stack>
            <TextInput
              name="id"
              label="Name of the agent"
              placeholder="pier-a"
              required
              withAsterisk={false}
              data-autofocus
            />
            <Textarea
              name="readers"
              label="Its readers"
              description="With commas, spaces or line breaks between them"
              placeholder="gate-a1, gate-a2"
              required
              withAsterisk={false}
            />
            <TextInput
              name="group"
              label="Group"
              description="Optional. A credential can be limited to a group’s readers"
            />
            <Failure error={error} />
            <Button type="submit" loading={isPending}>
              Enrol
            </Button>
          </Stack>
        </form>
      )}
    </Modal>
  );
}

function RevokeDialog({ agent, onClose }: { agent: Agent; onClose: () => void }): ReactNode {
  const revoke = useMutation({
    mutationFn: () => api(`v1/agents/${encodeURIComponent(agent.id)}`, { method: 'DELETE' }).then(refreshFleet),
    onSuccess: onClose,
  });
  return (
    <Modal opened onClose={onClose} title={`Revoke ${agent.id}?`}>
      <Stack>
        <Text size="sm">
          This takes {counted(agent.readerIds.length, 'reader')} out of service at once, and ends any session there. It
          cannot be undone.
        </Text>
        <Failure error={revoke.error} />
        <Group justify="end">
          <Button variant="default" onClick={onClose} data-autofocus>
            Keep it
          </Button>
          <Button
            color="red.9"
            loading={revoke.isPending}
            onClick={() => {
              revoke.mutate();
            }}
          >
            Revoke the agent
          </Button>
        </Group>
      </Stack>
    </Modal>
  );
}

export function Agents(): ReactNode {
  const query = useApi<{ agents: Agent[] }>('v1/agents');
  const [search, setSearch] = useState('');
  const [dialog, setDialog] = useState<'enrol' | Agent>();
  const close = (): void => {
    setDialog(undefined);
  };
  const columns: Column<Agent>[] = [
    { name: 'Agent', cell: ({ id }) => <b>{id}</b>, sortBy: ({ id }) => id },
    {
      name: 'Readers',
      cell: ({ readerIds }) => (readerIds.length > 4 ? counted(readerIds.length, 'reader') : readerIds.join(', ')),
    },
    { name: 'Enrolled', cell: ({ enrolledAt }) => dateTime(enrolledAt), sortBy: ({ enrolledAt }) => enrolledAt },
    {
      name: 'Access',
      numeric: true,
      cell: (agent) =>
        agent.revokedAt ? (
          <Tag tone="aborted">Revoked</Tag>
        ) : (
          <Button
            size="compact-sm"
            variant="default"
            aria-label={`Revoke ${agent.id}`}
            onClick={() => {
              setDialog(agent);
            }}
          >
            Revoke
          </Button>
        ),
    },
  ];
  const actions = (
    <>
      <SearchBox name="Find an agent" value={search} onChange={setSearch} />
      <Button
        leftSection={<Plus size={16} />}
        onClick={() => {
          setDialog('enrol');
        }}
      >
        Enrol an agent
      </Button>
    </>
  );
  return (
    <Panel title="Agents" about="The programs beside the readers" actions={actions} flush>
      <Loaded query={query}>
        {({ agents }) => (
          <DataTable
            name="Agents"
            rows={agents.filter(({ id, readerIds }) => matches(search, id, ...readerIds))}
            columns={columns}
            keyOf={({ id, enrolledAt }) => id + enrolledAt}
            pageSize={8}
            empty={agents.length === 0 ? <Empty icon={Server} title="No agent is enrolled yet" /> : undefined}
          />
        )}
      </Loaded>
      {dialog === 'enrol' ? <EnrolDialog onClose={close} /> : dialog && <RevokeDialog agent={dialog} onClose={close} />}
    </Panel>
  );
}
