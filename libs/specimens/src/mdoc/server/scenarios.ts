// The demo's phones that hand over only a token, and the issuer's server behind them.
import type { TrustMaterial } from '#pki';
import { REQUEST_PROFILES } from '#protocols';
import { MdocHolder } from '../holder.js';
import { createMdocIssuer } from '../issuer.js';
import type { MdocScenario } from '../scenarios.js';
import { SpecimenWallet } from '../wallet/wallet.js';
import { SpecimenIssuerServer } from './server.js';

export const SERVER_SCENARIO_NAMES = ['mdl-webapi', 'mdl-oidc'] as const;

export interface ServerScenario extends Pick<MdocScenario, 'description' | 'expected' | 'present'> {
  readonly name: (typeof SERVER_SCENARIO_NAMES)[number];
  /** One of `requestsFile`. */
  readonly request: string;
}

export interface ServerScenarios {
  readonly trust: TrustMaterial;
  readonly scenarios: readonly ServerScenario[];
  /** The JSON of the two files with which a gateway gives each scenario its expected outcome. */
  readonly issuersFile: object;
  readonly requestsFile: object;
  /** For the gateway. It knows the server's host, and no other. */
  readonly resolver: (host: string) => Promise<string[]>;
  close(): Promise<void>;
}

const REQUEST = 'identity-from-issuer';

/** Starts a server on the loopback address. */
export async function startServerScenarios(at: Date): Promise<ServerScenarios> {
  const issuer = createMdocIssuer({ at });
  const server = await SpecimenIssuerServer.start(issuer);
  const { url } = server;
  const common = { expected: { verdict: 'valid' }, request: REQUEST } as const;
  const scenarios: ServerScenario[] = [
    {
      ...common,
      name: 'mdl-webapi',
      description: "The QR code holds a token, and the licence comes from the issuer's server by WebAPI",
      present() {
        const mdoc = issuer.issue();
        return new SpecimenWallet(new MdocHolder([mdoc]), { serverRetrieval: { webApi: server.offer(mdoc) } });
      },
    },
    {
      ...common,
      name: 'mdl-oidc',
      description: 'The phone proves itself and hands over a token, and the licence comes by OpenID Connect',
      present: () =>
        new SpecimenWallet(new MdocHolder([issuer.issue({ elements: { oidc_info: server.offer(issuer.issue()) } })])),
    },
  ];
  return {
    trust: issuer.trust(),
    scenarios,
    issuersFile: { version: 1, issuers: { utopia: server.entry } },
    requestsFile: {
      version: 1,
      profiles: { [REQUEST]: { retrieval: 'server', documents: REQUEST_PROFILES.identity.documents } },
    },
    resolver: (host) => Promise.resolve(host === new URL(url).hostname ? ['127.0.0.1'] : []),
    close: () => server.close(),
  };
}
