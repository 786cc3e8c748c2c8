import type { ReactNode } from 'react';
import type { ReaderState } from '../../api/types.js';

export const STATE_NAMES: Readonly<Record<ReaderState, string>> = {
  idle: 'Idle',
  'card-present': 'Document present',
  reading: 'Reading',
  offline: 'Offline',
};

export function StateDot({ state }: { state: ReaderState }): ReactNode {
  return (
    <span className="state" data-state={state}>
      {STATE_NAMES[state]}
    </span>
  );
}
