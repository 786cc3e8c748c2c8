// A proxy and specimen servers on loopback. The resolver knows only names under .invalid.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { TrustStore } from '#pki';
import { PROFILES, REQUEST_PROFILES } from '#protocols';
import { SpecimenIssuerServer, createMdocIssuer } from '#specimens';
import { temporaryStores } from '../../testing/stores.js';
import { RetrievalProxy } from '../proxy.js';

export const HOST = 'issuer.specimen.invalid';
export const issuer = createMdocIssuer();
export const IACA = issuer.trust().anchors[0].certificate.subject.text;
export const mdoc = issuer.issue();
/** Another state, whose IACA is trusted too. */
export const neighbour = createMdocIssuer({ state: 'UT-SO' });
export const bothStates = new TrustStore({
  anchors: [...issuer.trust().anchors, ...neighbour.trust().anchors],
  crls: [...issuer.trust().crls, ...neighbour.trust().crls],
});
export const resolver = async (host) => (host.endsWith('.invalid') ? ['127.0.0.1'] : []);

/** `check: reason` for each check that neither passed nor was skipped, or the reason of an abort. */
export const faults = ({ reason, checks }) =>
  reason
    ? [reason]
    : checks
        .filter(({ status }) => !['passed', 'skipped'].includes(status))
        .map(({ id, reason }) => `${id}: ${reason}`);

export async function openBench() {
  const place = await temporaryStores();
  const open = [];
  const trust = new TrustStore(issuer.trust());

  function write(name, content) {
    const path = join(place.config.dataDir, name);
    writeFileSync(path, typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content));
    return path;
  }

  async function proxyFor(issuers, network = { resolver }) {
    const serverRetrievalFile = write('issuers.json', { version: 1, issuers });
    const proxy = await RetrievalProxy.open(
      { ...place.config, serverRetrievalFile },
      place.stores.oidcClients,
      network,
    );
    open.push(proxy);
    const defaults = { request: REQUEST_PROFILES.identity, profile: PROFILES.default, trust, clock: () => new Date() };
    const retrieve = (token, more = {}) => proxy.retrieve([token], { ...defaults, tokenFrom: 'caller', ...more });
    return Object.assign(retrieve, { proxy, defaults });
  }

  /** A server that notes what reaches it, and a proxy that allows it. */
  async function start(serverOptions = {}, settings = {}) {
    const server = await SpecimenIssuerServer.start(issuer, serverOptions);
    open.push(server);
    const [, url, token] = server.offer(mdoc);
    const entry = { ...server.entry, ...settings };
    const retrieve = await proxyFor({ utopia: entry });
    const seen = [];
    function behave({ answer = (_, usual) => usual(), ...rest } = {}) {
      seen.length = 0;
      server.behaviour = { ...rest, answer: (...given) => (seen.push(given[0]), answer(...given)) };
    }
    behave();
    const ask = (method, more) => retrieve({ method, url, token }, more);
    const paths = () => seen.map((request) => request.url.pathname);
    return { server, url, token, entry, retrieve, ask, behave, seen, paths };
  }

  async function close() {
    await Promise.all(open.map((each) => each.close()));
    await place.remove();
  }

  return { ...place, write, proxyFor, start, close };
}
