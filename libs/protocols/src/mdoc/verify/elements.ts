// Types are read after the digests, and reported apart: a wrongly typed element is still authentic.
import type { CborItem } from '#pki';
import type { Element } from '../model/data.js';
import { toJson } from '../model/json.js';
import { readElement } from '../model/mdl.js';
import { type MdocWarning, elementNames, warning } from './outcome.js';

export interface TypedElements {
  readonly typed: readonly Element[];
  /** Those that cannot be read as their type. */
  readonly mistyped: readonly Element[];
  readonly warnings: readonly MdocWarning[];
}

export function readElements(elements: readonly Element<CborItem>[]): TypedElements {
  const [typed, irregular, mistyped]: [Element[], Element[], Element[]] = [[], [], []];
  for (const { nameSpace, identifier, value } of elements) {
    const reading = readElement(nameSpace, identifier, value);
    const element = { nameSpace, identifier, value: reading ? reading.value : toJson(value) };
    (reading ? typed : mistyped).push(element);
    if (reading?.exact === false) {
      irregular.push(element);
    }
  }
  const warnings = [
    ...(irregular.length > 0
      ? [warning('irregular-element', `Not encoded as Table 5 says, but readable: ${elementNames(irregular)}`)]
      : []),
    ...(mistyped.length > 0
      ? [warning('element-mistyped', `Not of the type that Table 5 gives: ${elementNames(mistyped)}`)]
      : []),
  ];
  return { typed, mistyped, warnings };
}
