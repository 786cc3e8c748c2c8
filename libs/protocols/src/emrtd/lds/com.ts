import { type Tlv, expectTag, readTlv } from '#pki';
import { LDS_FILES, dataGroupWithTag } from './files.js';

/** EF.COM. Nobody signs it, so it decides nothing. */
export interface Com {
  readonly ldsVersion?: string;
  readonly unicodeVersion?: string;
  readonly dataGroups: readonly number[];
}

const LDS_VERSION = 0x5f01;
const UNICODE_VERSION = 0x5f36;
const TAG_LIST = 0x5c;

/** `0107` as `1.7`, and `040000` as `4.0.0`. */
export function readVersion(object: Tlv | undefined): string | undefined {
  const digits = object?.value.toString('latin1') ?? '';
  return /^(\d\d){2,3}$/.test(digits) ? digits.match(/../g)?.map(Number).join('.') : undefined;
}

export function decodeCom(file: Buffer): Com {
  const com = expectTag(readTlv(file), LDS_FILES.com.tag, 'EF.COM');
  const tags = expectTag(com.find(TAG_LIST), TAG_LIST, "EF.COM's list of data groups").value;
  return {
    ldsVersion: readVersion(com.find(LDS_VERSION)),
    unicodeVersion: readVersion(com.find(UNICODE_VERSION)),
    dataGroups: [...new Set(tags)].flatMap((tag) => dataGroupWithTag(tag)?.dataGroup ?? []),
  };
}
