import { open } from 'node:fs/promises';
import { unlessMissing } from './file-table.js';

/**
 * The lines of a file that are not empty, in constant memory; none when there is no file.
 * @param lastBytes Reads only the end, so the first line can be a part of one.
 */
export async function* linesOf(path: string, lastBytes = Infinity): AsyncGenerator<string> {
  const file = await open(path).catch(unlessMissing);
  if (!file) {
    return;
  }
  try {
    const start = Math.max(0, (await file.stat()).size - lastBytes);
    let rest = '';
    for await (const chunk of file.createReadStream({ start, encoding: 'utf8', autoClose: false })) {
      const lines = (rest + (chunk as string)).split('\n');
      rest = lines.pop() ?? '';
      yield* lines.filter(Boolean);
    }
    yield* [rest].filter(Boolean);
  } finally {
    await file.close();
  }
}
