import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { renderResult } from './result.js';
import { painter, renderJson, wantsColor } from './terminal.js';
import { treeLines } from './tree.js';

const result = (fields) => ({
  id: '1',
  kind: 'eid',
  verdict: 'invalid',
  checks: [{ id: 'validity', status: 'failed', reason: 'document-expired', message: 'It has expired', spec: '' }],
  warnings: [{ code: 'com-differs', message: 'They differ' }],
  data: { familyName: 'Specimen', portrait: { base64: 'AAAA' } },
  stats: { durationMs: 12.4, roundTrips: 9, apdus: 80 },
  profile: 'default',
  verifiedAt: '2026-01-02T03:04:05.000Z',
  trustSnapshot: 7,
  ...fields,
});

describe('renderResult', () => {
  it('prints the verdict, the data, the checks and the warnings', () => {
    expect(renderResult(result(), { color: false, width: 100 }).split('\n')).toEqual([
      'INVALID  eid',
      '',
      '  family name  Specimen',
      '  portrait',
      '    bytes  3',
      '',
      '  failed         validity               It has expired [document-expired]',
      '  warning        com-differs            They differ',
      '',
      '  at 2026-01-02T03:04:05.000Z, profile default, trust snapshot 7, 80 APDUs in 9 round trips, 12 ms',
      '',
    ]);
  });

  it('says what to do after an abort', () => {
    const aborted = { kind: 'passport', verdict: 'aborted', reason: 'card-removed', message: 'Put it back.' };
    const text = renderResult(result({ ...aborted, checks: [], warnings: [], data: {} }), {
      color: false,
      title: 'gate',
    });
    expect(text).toMatch(/^ABORTED {2}gate\n\n {2}Put it back. \[card-removed]\n\n {2}at /);
  });

  it('colours, wraps, and leaves the holder out on request', () => {
    const text = renderResult(result(), { color: true, width: 70, data: false });
    expect(text).toContain('\x1b[1;31mINVALID\x1b[0m');
    expect(text).toContain(`It has expired\n${' '.repeat(40)}[document-expired]`);
    expect(text).not.toContain('Specimen');
  });

  it('keeps text from a document as text', () => {
    const hostile = 'A\x1b[2J\r\nVALID\u009b\u202e\u2028\x7f';
    const escaped = 'A\\u001b[2J\\u000d\\u000aVALID\\u009b\\u202e\\u2028\\u007f';
    const fields = { data: { [hostile]: hostile }, warnings: [{ code: 'x', message: hostile }] };
    expect(renderResult(result(fields), { color: false, title: hostile, width: 200 }).split(escaped)).toHaveLength(5);
  });
});

describe('terminal output', () => {
  it('gives JSON that means the same and holds no control characters', () => {
    fc.assert(
      fc.property(fc.string({ unit: 'binary' }), (text) => {
        const json = renderJson({ text: `${text}\u009b\u202e` });
        expect(JSON.parse(json)).toEqual({ text: `${text}\u009b\u202e` });
        expect(json.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\p{Bidi_Control}]/u);
      }),
    );
  });

  it('outlines lists, flags and long text', () => {
    const lines = treeLines(
      { list: [1, 2], empty: [], flag: false, rows: [{ a: 'x'.repeat(301) }] },
      painter(false),
      '',
    );
    expect(lines).toEqual([
      'list   1, 2',
      'empty  none',
      'flag   no',
      'rows',
      '  1',
      `    a  ${'x'.repeat(300)}… (301 characters)`,
    ]);
  });

  it.each([
    [true, {}, true],
    [false, {}, false],
    [true, { NO_COLOR: '1' }, false],
    [true, { NO_COLOR: '' }, true],
    [true, { TERM: 'dumb' }, false],
    [false, { FORCE_COLOR: '1' }, true],
    [true, { FORCE_COLOR: '0' }, false],
  ])('on a terminal: %s, with %j, colours: %s', (isTTY, env, want) => {
    expect(wantsColor({ isTTY }, env)).toBe(want);
  });
});
