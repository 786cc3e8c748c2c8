import { Button } from '@mantine/core';
import { useMutation } from '@tanstack/react-query';
import { ShieldCheck } from 'lucide-react';
import type { ReactNode } from 'react';
import { api } from '../../api/client.js';
import { Banner } from '../../result/banner.js';
import { count, counted, dateTime, label } from '../../ui/format.js';
import { Facts, Panel } from '../../ui/layout.js';
import { Failure, Notice } from '../../ui/states.js';

interface Report {
  readonly status: string;
  readonly records: number;
  readonly checkpoints: number;
  readonly uncovered: number;
  readonly first?: { readonly time: string };
  readonly lastCheckpoint?: { readonly time: string };
  readonly trimmedThrough?: number;
  readonly problems: readonly { readonly kind: string; readonly seq: number; readonly through?: number }[];
}

function Findings({ report }: { report: Report }): ReactNode {
  return (
    <>
      {report.status === 'whole' ? (
        <Banner
          verdict="valid"
          title="The log is whole"
          advice="No signed record was changed, removed, inserted or reordered."
        />
      ) : (
        <Banner
          verdict="invalid"
          title="The log was tampered with"
          advice="Keep an export of it as it is now, and tell your security officer."
        />
      )}
      {report.problems.map(({ kind, seq, through = seq }, i) => (
        <Notice key={i} tone="invalid">
          {label(kind)}: {through === seq ? `record ${seq}` : `records ${seq} to ${through}`}
        </Notice>
      ))}
      <div className="wide-facts">
        <Facts
          facts={[
            ['Records', count(report.records)],
            ['Checkpoints', count(report.checkpoints)],
            ['First record', dateTime(report.first?.time)],
            ['Last checkpoint', dateTime(report.lastCheckpoint?.time)],
            ['Not yet signed', counted(report.uncovered, 'record')],
            ['Deleted by retention', report.trimmedThrough && `up to record ${count(report.trimmedThrough)}`],
          ]}
        />
      </div>
    </>
  );
}

export function Verification(): ReactNode {
  const { mutate, data, error, isPending } = useMutation({ mutationFn: () => api<Report>('v1/audit/verification') });
  const button = (
    <Button
      leftSection={<ShieldCheck size={16} />}
      loading={isPending}
      onClick={() => {
        mutate();
      }}
    >
      Verify the log
    </Button>
  );
  return (
    <Panel title="Integrity" about="Recomputes the hash chain, and checks every signed checkpoint" actions={button}>
      <div className="stack">
        <Failure error={error} />
        {data && <Findings report={data} />}
        <p className="muted">
          Here the gateway checks its own log. For proof that does not rest on the gateway, export the log and run{' '}
          <code>idgate audit verify</code> with a key and a checkpoint that you have kept.
        </p>
      </div>
    </Panel>
  );
}
