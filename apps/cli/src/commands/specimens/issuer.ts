// An issuer's server on this machine, for trying server retrieval without an issuing authority.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { SpecimenIssuerServer, SpecimenWallet, MdocHolder, createMdocIssuer } from '#specimens';
import { note, printable } from '../../render/terminal.js';
import { untilSignal } from '../../services.js';
import { inNewFolder, writeTrust } from './folder.js';

/** Writes what a gateway needs to call the server, and the bodies of two requests. */
export async function startSpecimenIssuer(folder: string): Promise<SpecimenIssuerServer> {
  const issuer = createMdocIssuer();
  const server = await SpecimenIssuerServer.start(issuer, { host: 'localhost' });
  const mdoc = issuer.issue();
  const info = server.offer(mdoc);
  const { qr } = new SpecimenWallet(new MdocHolder([mdoc]), { serverRetrieval: { webApi: info } });
  const files = {
    'issuers.json': { version: 1, issuers: { utopia: server.entry } },
    'webapi.json': { engagement: qr },
    'oidc.json': { method: 'oidc', url: server.url, token: info[2] },
  };
  try {
    await inNewFolder(folder, async () => {
      await writeTrust(join(folder, 'trust-mdoc'), 'iaca', issuer.trust());
      for (const [name, json] of Object.entries(files)) {
        await writeFile(join(folder, name), `${JSON.stringify(json, null, 2)}\n`);
      }
    });
  } catch (error) {
    await server.close();
    throw error;
  }
  return server;
}

export async function runSpecimenIssuer(folder: string): Promise<void> {
  const stopped = untilSignal();
  const server = await startSpecimenIssuer(folder);
  const path = (name: string): string => printable(join(folder, name));
  note(`A specimen issuer is at ${server.url} until Ctrl-C. A test gateway calls it after:`);
  note(`  IDGATE_SERVER_RETRIEVAL_FILE=${path('issuers.json')} idgate serve --trust ${path('trust-mdoc')}`);
  note(`Post ${path('webapi.json')} or ${path('oidc.json')} to /v1/server-retrieval`);
  await stopped;
  await server.close();
}
