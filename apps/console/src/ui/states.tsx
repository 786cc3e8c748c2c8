// What stands in for content: while it loads, when there is none, and when it has failed.
import { Loader } from '@mantine/core';
import type { UseQueryResult } from '@tanstack/react-query';
import type { LucideIcon } from 'lucide-react';
import type { PropsWithChildren, ReactNode } from 'react';
import { TONE_ICONS, type Tone } from './tone.js';

export function Loading(): ReactNode {
  return (
    <div className="empty" role="status" aria-label="Loading">
      <Loader size="md" />
    </div>
  );
}

type EmptyProps = PropsWithChildren<{ icon: LucideIcon; title: string; action?: ReactNode }>;

export function Empty({ icon: Icon, title, action, children }: EmptyProps): ReactNode {
  return (
    <div className="empty">
      <Icon />
      <strong>{title}</strong>
      {children && <p>{children}</p>}
      {action}
    </div>
  );
}

export function Notice({ tone, title, children }: PropsWithChildren<{ tone: Tone; title?: string }>): ReactNode {
  const Icon = TONE_ICONS[tone];
  return (
    <div className="notice" data-tone={tone} role={tone === 'invalid' ? 'alert' : 'status'}>
      <Icon />
      <div>
        {title && <strong>{title}</strong>}
        {children}
      </div>
    </div>
  );
}

export function Failure({ error }: { error: Error | null | undefined }): ReactNode {
  return error && <Notice tone="invalid">{error.message}</Notice>;
}

/** An earlier answer stays, under the error that keeps it from being renewed. */
export function Loaded<T>({
  query,
  children,
}: {
  query: UseQueryResult<T>;
  children: (data: T) => ReactNode;
}): ReactNode {
  return (
    <>
      <Failure error={query.error} />
      {query.data === undefined ? !query.error && <Loading /> : children(query.data)}
    </>
  );
}
