import type { CSSProperties, ReactNode } from 'react';
import type { Span, Timeline } from '../../api/types.js';
import { counted, duration } from '../../ui/format.js';
import { stepName } from '../../ui/words.js';

const ROUNDING_MS = 0.2;

const endOf = ({ startMs, durationMs }: Span): number => startMs + durationMs;

/** A waterfall: a row for each step, with the round trips to the reader that it made. */
export function Waterfall({ timeline: { steps, roundTrips } }: { timeline: Timeline }): ReactNode {
  const total = [...steps, ...roundTrips].reduce((most, span) => Math.max(most, endOf(span)), 1);
  const place = ({ startMs, durationMs }: Span): CSSProperties => ({
    left: `${(100 * startMs) / total}%`,
    width: `${(100 * durationMs) / total}%`,
  });
  const ordered = steps.toSorted((a, b) => a.startMs - b.startMs);
  // A step can repeat, so a round trip belongs to the last of its name that had begun.
  const owners = roundTrips.map((trip) =>
    ordered.findLast(({ name, startMs }) => name === trip.step && startMs <= trip.startMs),
  );
  const rows = [...ordered, ...(owners.includes(undefined) ? [undefined] : [])];
  return (
    <div className="waterfall">
      <ol>
        {rows.map((step, row) => {
          const trips = roundTrips.filter((_, i) => owners[i] === step);
          const commands = trips.reduce((sum, { apdus }) => sum + apdus, 0);
          const traffic = [
            counted(trips.length, 'round trip'),
            ...(commands > 0 ? [counted(commands, 'command')] : []),
          ];
          // A step that runs within another, as opening the chip does within the first read, is set in.
          const isInner = step && ordered.slice(0, row).some((outer) => endOf(outer) > step.startMs + ROUNDING_MS);
          return (
            <li key={row}>
              <div data-inner={isInner}>
                {step ? stepName(step.name) : 'Between steps'}
                {trips.length > 0 && <small>{traffic.join(', ')}</small>}
              </div>
              <div className="lane" aria-hidden>
                {step && <i className="span" style={place(step)} />}
                {trips.map((trip, i) => (
                  <i
                    key={i}
                    className="trip"
                    style={place(trip)}
                    title={`${duration(trip.durationMs)}, ${counted(trip.apdus, 'command')}`}
                  />
                ))}
              </div>
              <span className="numbers">{duration(step?.durationMs)}</span>
            </li>
          );
        })}
      </ol>
      <p className="legend">
        <span>
          <i className="span" /> Protocol step
        </span>
        <span>
          <i className="trip" /> Round trip to the reader
        </span>
        <span>Full width: {duration(total)}</span>
      </p>
    </div>
  );
}
