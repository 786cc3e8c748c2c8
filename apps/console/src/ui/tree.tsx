// Any JSON value as an outline. A branch is drawn when it is opened, since a master list has hundreds.
import { Button } from '@mantine/core';
import { type ReactNode, useState } from 'react';
import { Picture, isImage } from '../portrait/picture.js';
import { count, label, visible } from './format.js';

const MAX_TEXT = 400;
const AT_ONCE = 50;

const isNested = (value: unknown): value is object => typeof value === 'object' && value !== null;

function inline(value: unknown): string | undefined {
  if (typeof value === 'boolean') {
    return value ? 'Yes' : 'No';
  }
  if (!isNested(value)) {
    const text = typeof value === 'string' || typeof value === 'number' ? String(value) : 'None';
    return visible(text.length > MAX_TEXT ? `${text.slice(0, MAX_TEXT)}… (${count(text.length)} characters)` : text);
  }
  const items = Object.values(value);
  if (items.length === 0) {
    return 'None';
  }
  return Array.isArray(value) && items.length <= 20 && !items.some(isNested) ? items.map(inline).join(', ') : undefined;
}

function Branch({ name, value }: { name: string; value: object }): ReactNode {
  const [open, setOpen] = useState(false);
  const { subject } = value as { subject?: unknown };
  return (
    <details
      onToggle={(event) => {
        setOpen(event.currentTarget.open);
      }}
    >
      <summary>
        {name}{' '}
        <span className="muted">
          {Array.isArray(value) ? `(${count(value.length)})` : subject !== undefined && inline(subject)}
        </span>
      </summary>
      {open && <Tree value={value} />}
    </details>
  );
}

export function Tree({ value }: { value: object }): ReactNode {
  const [limit, setLimit] = useState(AT_ONCE);
  const entries = Object.entries(value as Record<string, unknown>).filter(
    ([key, item]) => key !== 'base64' && item !== '',
  );
  return (
    <div className="tree">
      {isImage(value) && <Picture image={value} name="Image" />}
      {entries.slice(0, limit).map(([key, item]) => {
        const [name, text] = [Array.isArray(value) ? String(Number(key) + 1) : visible(label(key)), inline(item)];
        return text === undefined ? (
          <Branch key={key} name={name} value={item as object} />
        ) : (
          <div key={key} className="leaf">
            <span className="muted">{name}</span>
            <bdi>{text}</bdi>
          </div>
        );
      })}
      {entries.length > limit && (
        <Button
          variant="default"
          size="xs"
          mt="xs"
          onClick={() => {
            setLimit(limit + 4 * AT_ONCE);
          }}
        >
          Show more of the {count(entries.length)}
        </Button>
      )}
    </div>
  );
}
