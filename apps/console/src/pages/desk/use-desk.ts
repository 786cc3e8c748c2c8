import { useEffect, useMemo } from 'react';
import { api } from '../../api/client.js';
import { useEvents, watchLink } from '../../api/events.js';
import { useStore } from '../../ui/store.js';
import { Desk, type DeskView } from './desk.js';

export function useDesk(readerId: string): DeskView & Pick<Desk, 'clear'> {
  const desk = useMemo(() => new Desk(readerId, api), [readerId]);
  const view = useStore(desk.view);
  const showsResult = view.current?.result !== undefined;
  useEvents(desk, readerId);
  useEffect(() => desk.clear, [desk]);
  useEffect(() => (showsResult ? watchLink() : undefined), [showsResult]);
  return { ...view, clear: desk.clear };
}
