// The file that allows issuers.
import { expect, it } from '@jest/globals';
import { pemOf } from '../../../../../libs/specimens/src/mdoc/server/certificates.js';
import { loadIssuers } from '../issuers.js';
import { issuer } from './bench.js';

export function settingsTests(bench) {
  const url = 'https://issuer.invalid';
  const file = (utopia, more) => ({ version: 1, issuers: { utopia, ...more } });

  it.each([
    [file({ webApiUrl: 'http://issuer.invalid' }), /issuers.utopia.webApiUrl: must be an https/],
    [file({}), /needs webApiUrl or oidcUrl/],
    [file({ webApiUrl: url, tlstrust: 'iaca' }), /tlstrust/],
    [file({ webApiUrl: url, timeout: '10' }), /timeout: must be a time/],
    [file({ webApiUrl: url, otherOrigins: [`${url}/path`] }), /must have no path/],
    [file({ webApiUrl: url, caFile: 'ca.der' }), /tlsTrust must be "ordinary"/],
    [file({ webApiUrl: url, clientCertFile: 'missing.pem' }), /clientCertFile .* does not exist/],
    [file({ webApiUrl: url }, { twin: { webApiUrl: `${url}/` } }), /two issuers have the URL/],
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

  it('reads settings that were saved as UTF-16 with CRLF', () => {
    const text = JSON.stringify(file({ oidcUrl: url }), null, 2).replaceAll('\n', '\r\n');
    expect(loadIssuers(bench().write('utf16.json', Buffer.from(`\ufeff${text}`, 'utf16le')))).toMatchObject([
      { name: 'utopia', origins: [url] },
    ]);
  });
}
