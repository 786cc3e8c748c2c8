import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from '@jest/globals';

const { imports } = JSON.parse(readFileSync('package.json', 'utf8'));

it("leads an agent to no code for keys, certificates, sessions or a chip's files", () => {
  const reached = new Set(['libs/protocols/src/transport.ts']);
  for (const file of reached) {
    const source = file.startsWith('libs/') ? readFileSync(file, 'utf8') : '';
    for (const [, name] of source.matchAll(/ from '(.*)';$/gm)) {
      const local = name.startsWith('.') ? join(dirname(file), name).replace(/js$/, 'ts') : undefined;
      reached.add(local ?? imports[name]?.['idgate-src'].slice(2) ?? name);
    }
  }
  const allowed = [
    /^libs\/pki\/src\/(asn1\/|cbor\/|(encoding|bytes|errors)\.ts)/,
    /^libs\/protocols\/src\/(transport|iso7816\/(apdu|transport)|result\/[\w-]+|mdoc\/session\/messages)\.ts/,
    /^libs\/protocols\/src\/mdoc\/(engagement|transport)\//,
    // A scanner's text is checked and repaired at the agent.
    /^libs\/(protocols\/src\/emrtd\/mrz\/(layouts|parse|check-digit|text)|pki\/src\/input\/text)\.ts/,
    /^(node:|cbor-x)/,
  ];
  expect(reached).toContain('libs/pki/src/cbor/decode.ts');
  expect([...reached].filter((file) => !allowed.some((pattern) => pattern.test(file)))).toEqual([]);
});
