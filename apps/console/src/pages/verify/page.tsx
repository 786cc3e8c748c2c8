import { Accordion, Button, FileButton } from '@mantine/core';
import { useMutation } from '@tanstack/react-query';
import { FileUp } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import type { Check, Verdict } from '../../api/types.js';
import { Banner } from '../../result/banner.js';
import { Checks } from '../../result/checks.js';
import { Outcome } from '../../result/outcome.js';
import { Countdown } from '../../ui/countdown.js';
import { label } from '../../ui/format.js';
import { Page, Panel, Tag } from '../../ui/layout.js';
import { Failure, Loading, Notice } from '../../ui/states.js';
import { Tree } from '../../ui/tree.js';
import { type Examined, type Findings, examine, filesOf } from './examine.js';

const CLEAR_AFTER_SECONDS = 180;

const STANDINGS = {
  valid: ['Trusted', 'This gateway’s trust data vouches for it.'],
  invalid: ['Rejected', 'A check has failed.'],
  indeterminate: [
    'Not known to be trusted',
    'Nothing has failed, but this gateway’s trust data does not vouch for it.',
  ],
} as const;

/** As under the default profile, a state that publishes no CRL does not hold up the rest. */
function standingOf(checks: readonly Check[]): Exclude<Verdict, 'aborted'> {
  if (checks.some(({ status }) => status === 'failed')) {
    return 'invalid';
  }
  return checks.every(({ id, status }) => status === 'passed' || id === 'revocation') ? 'valid' : 'indeterminate';
}

function Decoded({ file: { decoded, checks = [], problem } }: { file: Examined }): ReactNode {
  const standing = standingOf(checks);
  const [title, advice] = STANDINGS[standing];
  return (
    <div className="stack">
      {problem !== undefined && <Notice tone="invalid">It cannot be decoded: {problem}</Notice>}
      {checks.length > 0 && (
        <>
          <Banner verdict={standing} title={title} advice={advice} />
          <div className="panel">
            <Checks detailed checks={checks} />
          </div>
        </>
      )}
      {decoded ? (
        <Tree value={decoded} />
      ) : (
        problem === undefined && <p className="muted">This credential may not read personal data.</p>
      )}
    </div>
  );
}

function Report({ findings: { files, result, problem } }: { findings: Findings }): ReactNode {
  const isJudged = result !== undefined || problem !== undefined || files.some(({ checks }) => checks?.length);
  return (
    <>
      {result && <Outcome result={result} />}
      {result?.kind === 'passport' && (
        <Notice tone="info">Files cannot show that a chip is no copy. Only a reader can.</Notice>
      )}
      {problem !== undefined && (
        <Notice tone="invalid" title="No verdict">
          {problem}
        </Notice>
      )}
      {!isJudged && files.some(({ type }) => type) && (
        <Notice tone="info" title="Decoded, but not judged">
          A passport is verified from EF.SOD and its data groups together. Trust data is judged one certificate, CRL or
          list to a file.
        </Notice>
      )}
      <Panel title="Files" flush>
        <Accordion multiple order={3} defaultValue={files.length === 1 ? ['0'] : []} transitionDuration={0}>
          {files.map((file, i) => (
            <Accordion.Item key={i} value={String(i)}>
              <Accordion.Control>
                <span className="together">
                  <b>{file.name}</b>
                  {file.type === undefined ? (
                    <Tag tone="indeterminate">Not recognised</Tag>
                  ) : (
                    <code className="chip">{label(file.type)}</code>
                  )}
                </span>
              </Accordion.Control>
              <Accordion.Panel>
                <Decoded file={file} />
              </Accordion.Panel>
            </Accordion.Item>
          ))}
        </Accordion>
      </Panel>
    </>
  );
}

export default function VerifyPage(): ReactNode {
  const [over, setOver] = useState(false);
  const { mutate, reset, data, error, isPending, submittedAt } = useMutation({
    mutationFn: async (files: File[] | Promise<File[]>) => examine(await files),
  });
  return (
    <Page
      title="Verify a file"
      about="Files go to this gateway, and are not stored. A verdict on a document is audited."
      actions={data && <Countdown key={submittedAt} seconds={CLEAR_AFTER_SECONDS} onClear={reset} />}
    >
      <div
        className="drop"
        data-over={over}
        data-small={data !== undefined}
        onDragOver={(event) => {
          event.preventDefault();
          setOver(true);
        }}
        onDragLeave={() => {
          setOver(false);
        }}
        onDrop={(event) => {
          event.preventDefault();
          setOver(false);
          mutate(filesOf(event.dataTransfer));
        }}
      >
        <FileUp />
        <div>
          <strong>Drop files or a folder here</strong>
          <p>A passport’s dump, an mdoc response with its session transcript, a master list, a CRL or a certificate.</p>
        </div>
        <FileButton
          key={submittedAt}
          multiple
          onChange={(files) => {
            mutate(files);
          }}
          inputProps={{ 'aria-label': 'Files' }}
        >
          {(props) => <Button {...props}>Choose files</Button>}
        </FileButton>
      </div>
      <Failure error={error} />
      {isPending ? <Loading /> : data && <Report findings={data} />}
    </Page>
  );
}
