// Text for a terminal. What a document, a certificate or a file name holds is never trusted to be plain text.

/** Control characters, the marks that reorder text, and line and paragraph separators. */
const UNSAFE = /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;

const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** The text on one line, with every character that a terminal would obey written out as `\u001b`. */
export function printable(text: string): string {
  return text.replace(UNSAFE, escaped);
}

/** Indented JSON and a line end. JSON itself escapes only the first 32 control characters. */
export function renderJson(value: unknown): string {
  return `${JSON.stringify(value, null, 2).split('\n').map(printable).join('\n')}\n`;
}

const SGR = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 } as const;
export type Style = keyof typeof SGR;
export type Paint = (text: string, ...styles: Style[]) => string;

export function painter(color: boolean): Paint {
  return (text, ...styles) => (color ? `\x1b[${styles.map((style) => SGR[style]).join(';')}m${text}\x1b[0m` : text);
}

/** Colour is for terminals, unless `NO_COLOR` or `FORCE_COLOR` says otherwise. */
export function wantsColor(stream: { isTTY?: boolean } = process.stdout, env = process.env): boolean {
  if (env.NO_COLOR) {
    return false;
  }
  return env.FORCE_COLOR ? !['0', 'false'].includes(env.FORCE_COLOR) : stream.isTTY === true && env.TERM !== 'dumb';
}

/** Breaks text at spaces into lines of at most `width` characters; a longer word stays whole. */
export function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of text.split(' ')) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + 1 + word.length <= width) {
      lines[lines.length - 1] = `${last} ${word}`;
    } else {
      lines.push(word);
    }
  }
  return lines;
}

/** A remark on standard error, which leaves standard output to the result. */
export function note(message: string): void {
  process.stderr.write(`idgate: ${printable(message)}\n`);
}
