import { ChartColumn } from 'lucide-react';
import { type ReactNode, memo } from 'react';
import { Bar, BarChart, CartesianGrid, Line, LineChart, Pie, PieChart, Tooltip, XAxis, YAxis } from 'recharts';
import { clock, counted, duration, minute, percent } from '../../ui/format.js';
import { Panel, VerdictTag } from '../../ui/layout.js';
import { Empty } from '../../ui/states.js';
import { VERDICTS, verdictName } from '../../ui/words.js';
import { type Summary, overTime } from './statistics.js';
import type { Activity } from './use-activity.js';

const SIZE = {
  responsive: true,
  width: '100%',
  height: 190,
  margin: { top: 8, right: 8, bottom: 0, left: 0 },
} as const;
const AXIS = { tickLine: false, axisLine: false, tick: { fill: 'var(--muted)', fontSize: 11 } } as const;
const TIP = {
  isAnimationActive: false,
  labelFormatter: (time: unknown) => clock(Number(time)),
  contentStyle: { background: 'var(--surface)', border: '1px solid var(--line)', borderRadius: 8, fontSize: 13 },
  itemStyle: { color: 'var(--ink)', padding: 0 },
} as const;

export const Charts = memo(function Charts({ activity, summary }: { activity: Activity; summary: Summary }): ReactNode {
  if (summary.total === 0) {
    return (
      <div className="panel">
        <Empty icon={ChartColumn} title="No document in the last hour">
          Throughput, verdicts and read times are plotted here as documents are read.
        </Empty>
      </div>
    );
  }
  const { bucketMs, points } = overTime(activity.readings, activity.now);
  const frame = (
    <>
      <CartesianGrid vertical={false} stroke="var(--line)" />
      <XAxis {...AXIS} dataKey="time" tickFormatter={bucketMs < 30_000 ? clock : minute} minTickGap={40} />
    </>
  );
  const shares = VERDICTS.map((verdict) => ({
    name: verdictName(verdict),
    value: summary[verdict],
    fill: `var(--${verdict}-plot)`,
  }));
  return (
    <div className="charts">
      <Panel title="Throughput" about={`Documents in each ${bucketMs / 1000} s`}>
        <BarChart {...SIZE} data={points} barCategoryGap="15%" aria-label="Documents over time">
          {frame}
          <YAxis {...AXIS} width={34} allowDecimals={false} />
          <Tooltip {...TIP} cursor={{ fill: 'var(--sunken)' }} />
          {VERDICTS.map((verdict) => (
            <Bar
              key={verdict}
              dataKey={verdict}
              name={verdictName(verdict)}
              stackId="all"
              fill={`var(--${verdict}-plot)`}
              isAnimationActive={false}
            />
          ))}
        </BarChart>
      </Panel>
      <Panel title="Read time" about="Median (solid) and 95th percentile (dashed)">
        <LineChart {...SIZE} data={points} aria-label="Read time over time">
          {frame}
          <YAxis {...AXIS} width={52} tickFormatter={(ms: number) => duration(ms).replace(' ', '\u00a0')} />
          <Tooltip {...TIP} formatter={(ms) => duration(Number(ms))} />
          <Line
            dataKey="p95"
            name="95th percentile"
            stroke="var(--aborted-plot)"
            strokeDasharray="4 3"
            dot={false}
            connectNulls
            isAnimationActive={false}
          />
          <Line
            dataKey="median"
            name="Median"
            stroke="var(--info-plot)"
            strokeWidth={2}
            dot={{ r: 1.5, fill: 'var(--info-plot)' }}
            connectNulls
            isAnimationActive={false}
          />
        </LineChart>
      </Panel>
      <Panel title="Verdicts" about={`Of ${counted(summary.total, 'document')}`}>
        <div className="shares">
          <div aria-hidden>
            <PieChart
              width={116}
              height={116}
              accessibilityLayer={false}
              margin={{ top: 0, right: 0, bottom: 0, left: 0 }}
            >
              <Pie
                data={shares}
                dataKey="value"
                innerRadius={38}
                outerRadius={57}
                stroke="var(--surface)"
                rootTabIndex={-1}
                isAnimationActive={false}
              />
            </PieChart>
          </div>
          <ul>
            {VERDICTS.map((verdict) => (
              <li key={verdict}>
                <VerdictTag verdict={verdict} />
                <span className="numbers">{percent(summary[verdict] / summary.total)}</span>
              </li>
            ))}
          </ul>
        </div>
      </Panel>
    </div>
  );
});
