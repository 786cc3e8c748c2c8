// Finding lines in a file that can be far larger than memory. Entries are ASCII, so Latin-1 maps a byte to a character.
import type { FileHandle } from 'node:fs/promises';
import { parseEntry } from './entries.js';

const FIRST_BLOCK = 4096;
const BLOCK = 1 << 18;

export interface FileLine {
  readonly text: string;
  readonly offset: number;
}

async function readText(file: FileHandle, offset: number, length: number): Promise<string> {
  const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, offset);
  return buffer.toString('latin1', 0, bytesRead);
}

/** From the end. The first is what follows the last line end: nothing, unless a crash cut a write short. */
export async function* linesBackward(file: FileHandle, size: number): AsyncGenerator<FileLine> {
  let rest = '';
  for (let start = size, block = FIRST_BLOCK; start > 0; block = Math.min(block * 4, BLOCK)) {
    const length = Math.min(block, start);
    start -= length;
    const text = (await readText(file, start, length)) + rest;
    const lines = text.split('\n');
    rest = lines.shift() ?? '';
    let offset = start + text.length + 1;
    for (const line of lines.reverse()) {
      offset -= line.length + 1;
      yield { text: line, offset };
    }
  }
  yield { text: rest, offset: 0 };
}

/** A last line with no line end counts only if it is a whole entry: it may be being written. */
export async function* linesForward(file: FileHandle, start: number): AsyncGenerator<FileLine> {
  let rest = '';
  let offset = start;
  for (let block = FIRST_BLOCK; ; block = Math.min(block * 4, BLOCK)) {
    const more = await readText(file, offset + rest.length, block);
    if (more === '') {
      break;
    }
    const lines = (rest + more).split('\n');
    rest = lines.pop() ?? '';
    for (const text of lines) {
      yield { text, offset };
      offset += text.length + 1;
    }
  }
  if (parseEntry(rest)) {
    yield { text: rest, offset };
  }
}

/** The first entry after `start` that is wanted. */
async function find(
  file: FileHandle,
  start: number,
  least: number,
): Promise<{ seq: number; offset: number } | undefined> {
  for await (const { text, offset } of linesForward(file, start)) {
    const seq = parseEntry(text)?.seq;
    if (seq !== undefined && seq >= least) {
      return { seq, offset };
    }
  }
  return undefined;
}

/** Where the first entry with at least this number starts; `undefined` when there is none. */
export async function offsetOf(file: FileHandle, seq: number): Promise<number | undefined> {
  let [low, high] = [0, (await file.stat()).size];
  // Most searches are for the last few records, so the steps start small at the end.
  for (let step = FIRST_BLOCK; high - low > FIRST_BLOCK; step *= 8) {
    const probe = Math.max(high - step, Math.floor((low + high) / 2));
    const found = await find(file, probe, 0);
    [low, high] = found && found.seq < seq ? [found.offset, high] : [low, probe];
  }
  return (await find(file, low, seq))?.offset;
}
