// The file that allows issuers.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from '@jest/globals';
import { TrustStore, parseCertificate, unwrapInput } from '#pki';
import { tokensOfEngagement } from '#protocols';
import { startSpecimenIssuer } from '../../../../cli/src/commands/specimens/issuer.js';
import { pemOf } from '../../../../../libs/specimens/src/mdoc/server/certificates.js';
import { loadIssuers } from '../issuers.js';
import { IACA, faults, issuer } from './bench.js';

export function settingsTests(bench) {
  const url = 'https://issuer.invalid';
  const iacas = [IACA];
  const file = (utopia, more) => ({ version: 1, issuers: { utopia: { iacas, ...utopia }, ...more } });

  it.each([
    [file({ webApiUrl: 'http://issuer.invalid' }), /issuers.utopia.webApiUrl: must be an https/],
    ...[undefined, [], ['Utopia']].map((iacas) => [file({ webApiUrl: url, iacas }), /iacas.*: must list the subject/]),
    [file({}), /needs webApiUrl or oidcUrl/],
    [file({ webApiUrl: url, tlstrust: 'iaca' }), /tlstrust/],
    [file({ webApiUrl: url, timeout: '10' }), /timeout: must be a time/],
    [file({ webApiUrl: url, otherOrigins: [`${url}/path`] }), /must have no path/],
    [file({ webApiUrl: url, caFile: 'ca.der' }), /tlsTrust must be "ordinary"/],
    [file({ webApiUrl: url, clientCertFile: 'missing.pem' }), /clientCertFile .* does not exist/],
    [file({ webApiUrl: url }, { twin: { iacas, webApiUrl: `${url}/` } }), /two issuers have the URL/],
    [{ version: 2 }, /has version 2, and this release reads version 1/],
    ['{ "version": 1, }', /is not JSON/],
  ])('refuses the settings %j', (content, message) => {
    expect(() => loadIssuers(bench().write('wrong.json', content))).toThrow(message);
  });

  it("refuses a client key that is not its certificate's", () => {
    const [clientCertFile, clientKeyFile] = [
      bench().write('a.pem', pemOf(issuer.signer).cert),
      bench().write('b.pem', pemOf(issuer.iaca).key),
    ];
    expect(() =>
      loadIssuers(bench().write('wrong.json', file({ webApiUrl: url, clientCertFile, clientKeyFile }))),
    ).toThrow(/is not the key of/);
  });

  it('knows an IACA by its subject or its key, however that is typed', async () => {
    const site = await bench().start();
    const found = [];
    const key = site.entry.iacas[0].toUpperCase().replace(/..(?!$)/g, '$&:');
    for (const name of [IACA.toLowerCase().replaceAll(' ', '  '), key, `${IACA} 2`]) {
      const retrieve = await bench().proxyFor({ utopia: { ...site.entry, iacas: ['CN=Former IACA', name] } });
      found.push(faults(await retrieve({ method: 'webapi', url: site.url, token: site.token })));
    }
    expect(found).toEqual([[], [], ['issuer-tls-untrusted']]);
  });

  it('works with the files that `idgate specimens issuer` writes', async () => {
    const folder = join(bench().config.dataDir, 'specimen-issuer');
    const server = await startSpecimenIssuer(folder);
    try {
      const read = (name) => readFileSync(join(folder, name));
      const certificate = parseCertificate(unwrapInput(read('trust-mdoc/iaca.pem'))[0]);
      const trust = new TrustStore({ anchors: [{ certificate, purpose: 'iaca', source: 'specimen' }] });
      const { issuers } = JSON.parse(read('issuers.json'));
      const retrieve = await bench().proxyFor(issuers, { resolver: async () => ['127.0.0.1'] });
      const [engaged] = tokensOfEngagement({ kind: 'qr', text: JSON.parse(read('webapi.json')).engagement });
      for (const token of [engaged, JSON.parse(read('oidc.json'))]) {
        expect((await retrieve(token, { trust })).verdict).toBe('valid');
      }
    } finally {
      await server.close();
    }
  });

  it('reads settings that were saved as UTF-16 with CRLF', () => {
    const text = JSON.stringify(file({ oidcUrl: url }), null, 2).replaceAll('\n', '\r\n');
    expect(loadIssuers(bench().write('utf16.json', Buffer.from(`\ufeff${text}`, 'utf16le')))).toMatchObject([
      { name: 'utopia', origins: [url] },
    ]);
  });
}
