import { Button } from '@mantine/core';
import { Maximize, Nfc, SearchX } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import { useReaders } from '../../api/queries.js';
import { SearchBox, matches } from '../../ui/data-table.js';
import { naturally } from '../../ui/format.js';
import { Page } from '../../ui/layout.js';
import { Empty, Loaded } from '../../ui/states.js';
import { StateDot } from '../readers/state.js';
import { Stage } from './stage.js';

const MAX_CHOICES = 48;

function Choice(): ReactNode {
  const [search, setSearch] = useState('');
  return (
    <Page
      title="Desk"
      about="Choose the reader in front of you. Bookmark its page to come straight back."
      actions={<SearchBox name="Find a reader" value={search} onChange={setSearch} />}
    >
      <Loaded query={useReaders()}>
        {({ readers }) => {
          const found = readers
            .filter(({ id, group }) => matches(search, id, group))
            .sort((a, b) => naturally(a.id, b.id));
          if (found.length === 0) {
            return (
              <Empty icon={SearchX} title={readers.length === 0 ? 'No reader is enrolled yet' : 'No reader matches'} />
            );
          }
          return (
            <>
              <div className="tiles">
                {found.slice(0, MAX_CHOICES).map(({ id, state }) => (
                  <Link key={id} href={`/desk/${id}`} className="panel tile">
                    <Nfc />
                    <strong>{id}</strong>
                    <StateDot state={state} />
                  </Link>
                ))}
              </div>
              {found.length > MAX_CHOICES && (
                <p className="muted">Search to find the other {found.length - MAX_CHOICES}.</p>
              )}
            </>
          );
        }}
      </Loaded>
    </Page>
  );
}

export default function DeskPage({ id }: { id?: string }): ReactNode {
  if (id === undefined) {
    return <Choice />;
  }
  const toggleFullScreen = (): void => {
    void (document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen());
  };
  const actions = (
    <>
      <Button variant="default" component={Link} href="/desk">
        Change reader
      </Button>
      {document.fullscreenEnabled && (
        <Button variant="default" leftSection={<Maximize size={16} />} onClick={toggleFullScreen}>
          Full screen
        </Button>
      )}
    </>
  );
  return (
    <div className="desk">
      <Page title={id} actions={actions}>
        <Stage readerId={id} />
      </Page>
    </div>
  );
}
