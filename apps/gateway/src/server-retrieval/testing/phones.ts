// Which way a request profile takes, with which phone.
import { beforeAll, expect, it } from '@jest/globals';
import { TrustStore } from '#pki';
import {
  Aborted,
  MDL_NAME_SPACE,
  PROFILES,
  MdocConnection,
  REQUEST_PROFILES,
  inspectMdoc,
  parseRequestProfile,
} from '#protocols';
import { MdocHolder, SpecimenWallet, createMdocIssuer } from '#specimens';
import { retrieveFromPhone } from '../phone.js';
import { RetrievalProxy } from '../proxy.js';
import { bothStates, faults, issuer, neighbour } from './bench.js';

const { documents } = REQUEST_PROFILES.identity;
const optional = [{ ...documents[0], nameSpaces: { [MDL_NAME_SPACE]: { portrait: { required: false } } } }];
/** Another authority, whose IACA has the issuer's name. */
const namesake = createMdocIssuer();
const trust = new TrustStore({
  ...bothStates.material,
  anchors: [...bothStates.material.anchors, ...namesake.trust().anchors],
});

export function phoneTests(bench) {
  let site;
  beforeAll(async () => {
    site = await bench().start();
  });

  /** @param token Where the phone has it: `qr`, `nfc`, `issuer-signed` or `device-signed`. */
  async function present(
    retrieval,
    { token, by = issuer, issue, holder, wallet, radios, server, fault, asked, profile },
  ) {
    const info = [1, site.url, site.token];
    const mdoc = by.issue({
      ...(token === 'issuer-signed' && { elements: { oidc_info: info } }),
      ...(token === 'device-signed' && {
        deviceElements: { [MDL_NAME_SPACE]: { webapi_info: info } },
        keyAuthorizations: { dataElements: { [MDL_NAME_SPACE]: ['webapi_info'] } },
      }),
      ...issue,
    });
    const engaged = ['qr', 'nfc'].includes(token) && { serverRetrieval: { webApi: info } };
    const phone = new SpecimenWallet(new MdocHolder([mdoc], holder), {
      engagement: token === 'nfc' ? 'nfc-static' : 'qr',
      ...engaged,
      ...wallet,
    });
    const channel = phone.qr
      ? MdocConnection.fromQr(phone.qr, radios ?? phone.radios)
      : await MdocConnection.fromTap(phone.tag, phone.radios);
    if (fault) channel.exchange = () => Promise.reject(new Aborted(fault));
    const { proxy, defaults } = site.retrieve;
    const common = { ...defaults, trust, ...(profile && { profile }) };
    const askDevice = (request) => inspectMdoc(channel, { request, trust, profile, at: new Date() });
    site.behave(server);
    const request = parseRequestProfile('test', { retrieval, documents: asked ?? documents });
    const result = await retrieveFromPhone(proxy, { ...common, request, channel, askDevice });
    channel.close();
    return result;
  }

  const down = { answer: () => ({ status: 500 }) };
  const unlisted = { status: { status_list: { idx: 1, uri: 'https://specimen.invalid/status' } } };
  const lacking = { withhold: ['portrait'] };

  it.each(
    [
      ['device', { token: 'qr' }, 'valid from the phone, proven'],
      ['server', { token: 'qr' }, 'valid from engagement'],
      ['server', { token: 'nfc' }, 'valid from engagement'],
      ['server', { token: 'issuer-signed' }, 'valid from device-response, proven'],
      ['server', { token: 'device-signed' }, 'valid from device-response'],
      ['server', { token: 'issuer-signed', by: neighbour }, 'valid from device-response'],
      ['server', { token: 'issuer-signed', issue: { forgery: 'other-session' } }, 'invalid from the phone'],
      ['server', { token: 'issuer-signed', by: namesake }, 'valid from device-response'],
      [
        'server',
        { token: 'issuer-signed', issue: unlisted, profile: PROFILES['tr-03135'] },
        'valid from device-response',
      ],
      ['server', {}, 'no-server-token from the phone'],
      ['server', { token: 'qr', server: down }, 'issuer-error from engagement'],
      ['device-then-server', { token: 'issuer-signed' }, 'valid from the phone, proven'],
      ['device-then-server', { token: 'qr', radios: {} }, 'valid from engagement, fallback'],
      ['device-then-server', { radios: {} }, 'no-common-transport from the phone'],
      [
        'device-then-server',
        { token: 'issuer-signed', holder: lacking },
        'valid from device-response, proven, fallback',
      ],
      ['device-then-server', { token: 'qr', holder: lacking }, 'indeterminate from the phone, proven'],
      ['device-then-server', { token: 'qr', wallet: { consent: () => false } }, 'holder-declined from the phone'],
      ['device-then-server', { token: 'qr', issue: { forgery: 'other-device-key' } }, 'invalid from the phone'],
      ['device-then-server', { token: 'qr', fault: 'device-not-found' }, 'valid from engagement, fallback'],
      ['device-then-server', { token: 'qr', fault: 'device-timeout' }, 'device-timeout from the phone'],
      ['device-then-server', { token: 'qr', fault: 'device-lost' }, 'device-lost from the phone'],
      [
        'device-then-server',
        { token: 'issuer-signed', holder: lacking, asked: optional },
        'valid from device-response, proven, fallback',
      ],
      ['server-then-device', { token: 'qr' }, 'valid from engagement'],
      ['server-then-device', { token: 'qr', server: down }, 'valid from the phone, proven, fallback'],
      ['server-then-device', { token: 'qr', server: { signer: issuer.signer } }, 'invalid from engagement'],
      ['server-then-device', {}, 'valid from the phone, proven'],
    ].map(([retrieval, phone, outcome], row) => ({ row, retrieval, phone, outcome })),
  )('$retrieval, row $row: $outcome', async ({ retrieval, phone, outcome }) => {
    const result = await present(retrieval, phone);
    const said = [
      `${result.reason ?? result.verdict} from ${result.serverRetrieval?.tokenFrom ?? 'the phone'}`,
      result.checks.some(({ id, status }) => id === 'device-authentication' && status === 'passed') && 'proven',
      result.warnings.some(({ code }) => code === 'retrieval-fallback') && 'fallback',
    ];
    expect(said.filter(Boolean).join(', ')).toBe(outcome);
    expect(site.seen.length > 0).toBe(result.serverRetrieval !== undefined || phone.server !== undefined);
    expect(JSON.stringify(result)).not.toMatch(new RegExp(`${site.token}|webapi_info|oidc_info`));
  });

  it('is off without configuration, and a profile that needs it is then refused', async () => {
    const proxy = await RetrievalProxy.open(bench().config, bench().stores.oidcClients, {});
    expect(faults(await proxy.retrieve([{ method: 'webapi', ...site }], site.retrieve.defaults))).toEqual([
      'issuer-not-allowed',
    ]);
    expect(() => proxy.checkRequests([{ name: 'remote', retrieval: 'server' }])).toThrow(
      /remote needs server retrieval/,
    );
    expect(() => parseRequestProfile('test', { retrieval: 'servers', documents })).toThrow(/retrieval must be one of/);
  });
}
