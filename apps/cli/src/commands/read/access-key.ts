import { createInterface } from 'node:readline';
import { MAX_SCAN_LENGTH, type Scan } from '#messaging';
import { FormatError, decodeText } from '#pki';
import { type AccessKey, accessKeyFromCan, accessKeyFromMrz } from '#protocols';
import { hostSpellings, readWholeScan } from '#reader-agent';
import { MIB, readLimited } from '../../input-files.js';
import { note } from '../../render/terminal.js';

export interface GivenKey {
  readonly accessKey: AccessKey;
  /** What a scanner's text was read as. */
  readonly scan?: Scan;
}

type Parse = (text: string) => GivenKey;

const typedCan: Parse = (text) => ({ accessKey: accessKeyFromCan(text) });

/** As an agent would read it: with a scanner's frame, a wrong keyboard layout, or an OCR confusion. */
function scannedMrz(text: string): GivenKey {
  const { scan, report } = readWholeScan(text, { spellings: hostSpellings(undefined) }) ?? {};
  const zone = scan?.kind === 'mrz' ? scan : undefined;
  if (report !== undefined && zone?.text === '') {
    throw new FormatError('malformed', report);
  }
  const accessKey = { ...accessKeyFromMrz(zone?.text ?? text), unrepaired: zone?.unrepaired };
  if (report !== undefined) {
    note(report);
  }
  return { accessKey, scan: zone };
}

/** Line by line, until what has come is a key. An empty line gives up, with the reason. */
async function typed(parse: Parse, what: string): Promise<GivenKey> {
  note(`Scan or type the ${what}`);
  let text = '';
  for await (const line of createInterface({ input: process.stdin })) {
    if ((line.trim() === '' && text.trim() !== '') || text.length > MAX_SCAN_LENGTH) {
      break;
    }
    text += `${line}\n`;
    try {
      return parse(text);
    } catch (error) {
      if (!(error instanceof FormatError)) {
        throw error;
      }
    }
  }
  return parse(text);
}

export async function accessKeyOf({ mrz, can }: { mrz?: string; can?: string }): Promise<GivenKey | undefined> {
  const [text, parse, what] = mrz === undefined ? [can, typedCan, 'CAN'] : [mrz, scannedMrz, 'machine-readable zone'];
  if (text !== '-') {
    return text === undefined ? undefined : parse(text);
  }
  return process.stdin.isTTY
    ? typed(parse, what).finally(() => process.stdin.pause())
    : parse(decodeText(await readLimited('-', MIB)));
}
