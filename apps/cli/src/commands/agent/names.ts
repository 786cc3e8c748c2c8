import { isId } from '#messaging';
import { UsageError } from '../../exit.js';
import { printable } from '../../render/terminal.js';

export function checkedId(text: string, what: string): string {
  const id = text.trim();
  if (!isId(id)) {
    throw new UsageError(
      `"${printable(text)}" cannot name ${what}: use up to 64 letters, digits, dots, dashes and underscores, starting with a letter or digit`,
    );
  }
  return id;
}

/** Groups are the same in any letter case. */
export const checkedGroup = (text: string): string => checkedId(text, 'a group').toLowerCase();

/** The values of a flag that can be repeated, and can take commas. */
export function listed(values: readonly string[], flag: string): string[] {
  const items = values.flatMap((list) => list.split(',').map((item) => item.trim())).filter(Boolean);
  if (items.length === 0) {
    throw new UsageError(`${flag} needs at least one name`);
  }
  return items;
}
