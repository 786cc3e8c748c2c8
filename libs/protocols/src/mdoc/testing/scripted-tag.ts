import { fromHex, toHex } from '#pki/encoding';

/** A Type 4 Tag that shows the next of its NDEF messages each time that the length is read. It logs every command. */
export function scriptedTag(container: Buffer, messages: readonly Buffer[]) {
  const commands: string[] = [];
  const unread = [...messages];
  let file: Buffer;
  function answer(apdu: Buffer): Buffer {
    const [command, offset] = [commands.at(-1), apdu.readUInt16BE(2)];
    if (apdu[1] === 0xa4) {
      file = command.endsWith('E103') ? container : undefined;
    } else if (command === '00B0000002' && file !== container) {
      const message = unread.shift();
      file = Buffer.concat([Buffer.of(message.length >> 8, message.length & 0xff), message]);
    }
    return apdu[1] === 0xb0 ? file.subarray(offset, offset + apdu[4]) : Buffer.alloc(0);
  }
  return {
    commands,
    extendedLength: true,
    transmit(apdu: Buffer): Buffer {
      commands.push(toHex(apdu));
      return Buffer.concat([answer(apdu), fromHex('9000')]);
    },
  };
}
