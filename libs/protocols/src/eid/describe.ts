import { readTlv, unwrapInput } from '#pki';
import { attempt } from '../attempt.js';
import { decodeEidGroup, tagOf } from './data-groups.js';
import { DATA_GROUP_OF, EID_FIELDS } from './fields.js';

function describeGroup(file: Buffer): { readonly type: string } | undefined {
  const field = EID_FIELDS.find((each) => tagOf(each) === file[0]);
  const value = field && decodeEidGroup(field, file);
  if (field === undefined || value === undefined || file.subarray(readTlv(file).end).some(Boolean)) {
    return undefined;
  }
  return { type: `eID DG${DATA_GROUP_OF[field]}`, [field]: value };
}

/**
 * Decodes a data group of the eID application, given as binary, PEM, hex or base64; `undefined` for any other file.
 * A passport's files have the same outer tags, so only what decodes in full counts. EF.CardAccess, EF.CardSecurity
 * and EF.ChipSecurity have a passport's format, and `describeLdsFile` reads them.
 */
export function describeEidFile(input: Buffer): { readonly type: string } | undefined {
  return (
    attempt(() => describeGroup(input)).value ??
    attempt(() => {
      const [object, ...more] = unwrapInput(input);
      return object && more.length === 0 ? describeGroup(object) : undefined;
    }).value
  );
}
