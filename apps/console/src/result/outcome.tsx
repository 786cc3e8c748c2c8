import { Check, EyeOff, X } from 'lucide-react';
import type { ReactNode } from 'react';
import { useScope } from '../api/queries.js';
import type { Result } from '../api/types.js';
import { Picture } from '../portrait/picture.js';
import { Facts, Panel, Tag } from '../ui/layout.js';
import { Empty } from '../ui/states.js';
import { Tree } from '../ui/tree.js';
import { kindName } from '../ui/words.js';
import { Banner, adviceFor } from './banner.js';
import { Checks } from './checks.js';
import { ERRAND, isErrand } from './errand.js';
import { type Holder, holdersOf } from './holder.js';

function HolderPanel({ holder, verified }: { holder: Holder; verified: boolean }): ReactNode {
  const { document, name, portrait, zone, more, answers, fields } = holder;
  return (
    <Panel title={document} actions={!verified && <Tag tone="indeterminate">Do not rely on this data</Tag>}>
      <div className="holder" translate="no">
        {portrait && <Picture image={portrait} name="Portrait" />}
        <div>
          {name && (
            <p className="holder-name">
              <bdi>{name}</bdi>
            </p>
          )}
          {answers.map(([question, yes]) => (
            // A forged "yes" must not be green.
            <p key={question} className="answer" data-tone={yes ? (verified ? 'valid' : 'aborted') : 'invalid'}>
              {yes ? <Check /> : <X />} {question}: {yes ? (verified ? 'Yes' : 'Not proven') : 'No'}
            </p>
          ))}
          <Facts facts={fields.map(([field, value]) => [field, <bdi key={field}>{value}</bdi>])} />
        </div>
      </div>
      {zone && (
        <div className="zone" translate="no">
          <pre>{zone}</pre>
        </div>
      )}
      {more && (
        <div className="more">
          <Tree value={more} />
        </div>
      )}
    </Panel>
  );
}

/** A result as a desk needs it: the verdict, who it is, and why. `note` says what is missing from the data. */
export function Outcome({ result, note }: { result: Result; note?: string }): ReactNode {
  const allowed = useScope('personal-data');
  const holders = allowed ? holdersOf(result) : [];
  const hasPortrait = holders.some(({ portrait }) => portrait);
  return (
    <>
      {isErrand(result) ? (
        <Banner large {...ERRAND} />
      ) : (
        <Banner large verdict={result.verdict} advice={adviceFor(result, hasPortrait)} />
      )}
      {result.verdict !== 'aborted' && (
        <div className="outcome">
          <div className="stack">
            {holders.map((holder, i) => (
              <HolderPanel key={i} holder={holder} verified={result.verdict === 'valid'} />
            ))}
            {holders.length === 0 ? (
              <Panel title={kindName(result.kind)}>
                <Empty icon={EyeOff} title="No personal data">
                  {allowed
                    ? (note ?? 'The document gave none that can be shown.')
                    : 'This credential may see verdicts only.'}
                </Empty>
              </Panel>
            ) : (
              note && <p className="muted">{note}</p>
            )}
          </div>
          <Panel title="Checks" flush>
            <Checks checks={result.checks} warnings={result.warnings} />
          </Panel>
        </div>
      )}
    </>
  );
}
