import { useMutation } from '@tanstack/react-query';
import { type ReactNode, useState } from 'react';
import { api } from '../../api/client.js';
import { connection } from '../../api/events.js';
import { useScenarios } from '../../api/queries.js';
import type { Scenario } from '../../api/types.js';
import { SearchBox, matches } from '../../ui/data-table.js';
import { Page } from '../../ui/layout.js';
import { Failure, Notice } from '../../ui/states.js';
import { useStore } from '../../ui/store.js';
import { TONE_ICONS } from '../../ui/tone.js';
import { kindName, secretName, verdictName } from '../../ui/words.js';
import { Stage } from '../desk/stage.js';

/** The demo goes on presenting specimens at its gate by itself, and leaves its desk alone. */
const DESK = 'demo-desk';

interface ShelfProps {
  readonly chosen?: Scenario;
  readonly onChoose: (scenario: Scenario) => void;
}

function Shelf({ chosen, onChoose }: ShelfProps): ReactNode {
  const [search, setSearch] = useState('');
  const isLive = useStore(connection) === 'live';
  const found = (useScenarios().data ?? []).filter(({ name, description, kind }) =>
    matches(search, name, description, kindName(kind)),
  );
  return (
    <section className="panel shelf" aria-label="Specimens">
      <SearchBox name="Find a specimen" value={search} onChange={setSearch} />
      <div>
        {found.length === 0 && <h2>No specimen matches</h2>}
        {[...new Set(found.map(({ kind }) => kind))].map((kind) => (
          <div key={kind}>
            <h2>{kindName(kind)}s</h2>
            {found
              .filter((scenario) => scenario.kind === kind)
              .map((scenario) => {
                const { name, description, expected } = scenario;
                const Icon = TONE_ICONS[expected.verdict];
                return (
                  <button
                    key={name}
                    type="button"
                    disabled={!isLive}
                    aria-current={scenario === chosen}
                    data-tone={expected.verdict}
                    onClick={() => {
                      onChoose(scenario);
                    }}
                  >
                    <Icon role="img" aria-label={`Expected: ${verdictName(expected.verdict)}`} />
                    <span>
                      <b>{name}</b> <small>{description}</small>
                    </span>
                  </button>
                );
              })}
          </div>
        ))}
      </div>
    </section>
  );
}

function Bench({ readerId }: { readerId: string }): ReactNode {
  const {
    mutate,
    variables: chosen,
    error,
  } = useMutation({
    mutationFn: ({ name }: Scenario) => api('v1/demo/presentations', { body: { scenario: name, readerId } }),
  });
  const hint = chosen?.secrets?.length ? (
    <Notice tone="info" title="The specimen’s holder types">
      {chosen.secrets.map(({ secret, value }) => `${secretName(secret)} ${value}`).join(', then ')}
    </Notice>
  ) : undefined;
  return (
    <div className="demo">
      <Shelf chosen={chosen} onChoose={mutate} />
      <div className="stack">
        <Failure error={error} />
        <Stage readerId={readerId} hint={hint} />
      </div>
    </div>
  );
}

export default function DemoPage(): ReactNode {
  return (
    <Page
      title="Demo"
      about="Click a specimen. It is presented to a virtual reader, and goes through the real agent, bus and gateway."
    >
      <Bench readerId={DESK} />
    </Page>
  );
}
