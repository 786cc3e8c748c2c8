import { Button } from '@mantine/core';
import { Eraser } from 'lucide-react';
import { type ReactNode, useEffect, useEffectEvent, useState } from 'react';

/** Calls `onClear` when pressed, or when the time is up. It goes by the clock, as a tablet that sleeps stops timers. */
export function Countdown({ seconds, onClear }: { seconds: number; onClear: () => void }): ReactNode {
  const [left, setLeft] = useState(seconds);
  const clear = useEffectEvent(onClear);
  useEffect(() => {
    const until = Date.now() + 1000 * seconds;
    const timer = setInterval(() => {
      setLeft(Math.ceil((until - Date.now()) / 1000));
      if (Date.now() >= until) {
        clear();
      }
    }, 250);
    return () => {
      clearInterval(timer);
    };
  }, [seconds]);
  return (
    <div className="actions">
      <span className="muted numbers">Clears in {Math.max(left, 0)} s</span>
      <Button variant="default" leftSection={<Eraser size={16} />} onClick={onClear}>
        Clear now
      </Button>
    </div>
  );
}
