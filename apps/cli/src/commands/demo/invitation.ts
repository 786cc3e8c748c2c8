// What the demo leaves on its readers, and what it tells the user to try.
import { createApiKey } from '#gateway';
import { consoleLink } from './console-link.js';
import type { Repertoire } from './scenarios.js';
import type { Stage } from './stage.js';

/** Each card is left lying, so arming its reader reads it at once. */
function layCards({ counters }: Stage, { scenarios }: Repertoire): { eid?: string; signature?: string } {
  const lay = (name: string, reader: Stage['desk']): string | undefined => {
    const scenario = scenarios.find((each) => each.name === name);
    void scenario?.presentAt(reader);
    return scenario?.secrets?.[0]?.value;
  };
  // The demo's gateway is a customer terminal, so the card must be one that can authenticate it.
  return { eid: lay('eid-genuine', counters.eid), signature: lay('signature-customer-terminal', counters.signature) };
}

export async function invitation(stage: Stage, repertoire: Repertoire): Promise<string> {
  const { gateway, stores, desk, counters } = stage;
  const { url = '' } = gateway;
  const { token } = await createApiKey(stores, 'demo');
  const link = await consoleLink(stage, repertoire.trust.material);
  const { chip, scan } = repertoire.genuine.present();
  void desk.present(chip);
  const pins = layCards(stage, repertoire);
  const curl = `curl -H "Authorization: Bearer $KEY"`;
  const session = JSON.stringify({ readerId: desk.id, mrz: scan?.text.replaceAll('\n', '') });
  return `
The API is at ${url}, and described at ${url}/openapi.json. In another terminal:

  KEY=${token}
  ${curl} ${url}/v1/readers
  ${curl} -N ${url}/v1/events
  ${curl} '${url}/v1/sessions?limit=3'

A passport lies on ${desk.id}. Read it by giving its machine-readable zone:

  ${curl} -H 'Content-Type: application/json' '${url}/v1/sessions?wait=10' \\
    -d '${session}'

An eID card (PIN ${pins.eid}) and a signature card (PIN ${pins.signature}) lie on two more readers:

  export IDGATE_API_URL=${url} IDGATE_API_KEY=$KEY
  npx idgate eid read --reader ${counters.eid.id}
  npx idgate card sign README.md --out README.p7s --reader ${counters.signature.id} --profile sigg-1998

Or open the console, signed in:

  ${link}
`;
}
