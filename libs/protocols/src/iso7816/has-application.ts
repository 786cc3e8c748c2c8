import { Status, decodeResponse, encodeCommand } from './apdu.js';
import { selectApplication } from './commands.js';
import type { CardChannel } from './transport.js';

/** It takes one round trip, and leaves the application selected. */
export async function hasApplication(channel: CardChannel, aid: Buffer): Promise<boolean> {
  const [answer] = await channel.exchange([{ apdu: encodeCommand(selectApplication(aid)) }]);
  return answer !== undefined && answer.length >= 2 && decodeResponse(answer).status === Status.Ok;
}
