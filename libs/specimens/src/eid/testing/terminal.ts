// Just enough of a terminal to try an eID card's rules one command at a time, in any order.
import { randomBytes } from 'node:crypto';
import { der, encodeTlv, fromHex, hash, parseTlv, signCv, standardizedParameters, toBigInt, toHex } from '#pki';
import { CIPHER_SUITES, decryptCbc, deriveKey, macOf } from '#protocols/ciphers';
import { encodeCommand } from '../../../../protocols/src/iso7816/apdu.js';
import { SecureMessaging, deriveSessionKeys } from '../../../../protocols/src/iso7816/secure-messaging.js';
import { dataObjects } from '../../chip/apdu.js';
import { groupOf } from '../../chip/group.js';
import type { EidChip } from '../eid-chip.js';

export const AES = CIPHER_SUITES['AES-128'];
const group = groupOf(standardizedParameters(13)!);
const PACE = '0.4.0.127.0.7.2.2.4.2.2';
const CA = '0.4.0.127.0.7.2.2.3.2.2';
const RI = '0.4.0.127.0.7.2.2.5.2.3';
const REFERENCES = { mrz: 1, can: 2, pin: 3, puk: 4 };
const NONE = Buffer.alloc(0);

export const mechanism = (oid: string) => encodeTlv(0x80, parseTlv(der.oid(oid)).value);
const keyPair = (generator = group.generator) => {
  const secret = group.randomScalar(randomBytes);
  return { secret, element: group.power(generator, secret) };
};

export class EidTerminal {
  /** The data of the last answer. */
  data: Buffer = NONE;
  /** The objects of the last answer to GENERAL AUTHENTICATE. */
  objects = new Map<number, Buffer>();
  ephemeral = keyPair();
  private messaging: SecureMessaging | undefined;
  private chipId: Buffer = NONE;

  constructor(readonly chip: EidChip) {}

  useKeys(keys?: ConstructorParameters<typeof SecureMessaging>[0]) {
    this.messaging = keys && new SecureMessaging(keys);
  }

  /** Like every method below, it returns the last status in hex. */
  send(header: string, ...parts: Buffer[]) {
    const [cla = 0, ins = 0, p1 = 0, p2 = 0] = fromHex(header);
    const plain = { cla, ins, p1, p2, data: Buffer.concat(parts), le: ins === 0x84 ? 8 : 65_536 };
    const { command, unprotect } = this.messaging?.protect(plain) ?? { command: plain, unprotect: undefined };
    const bytes = this.chip.transmit(encodeCommand(command)) as Buffer;
    const outer = { data: bytes.subarray(0, -2), status: bytes.readUInt16BE(bytes.length - 2) };
    const { data, status } = unprotect && bytes.length > 2 ? unprotect(outer) : outer;
    this.data = data;
    return status.toString(16).toUpperCase();
  }

  step(cla: string, ...objects: Buffer[]) {
    const status = this.send(`${cla}860000`, encodeTlv(0x7c, ...objects));
    this.objects = status === '9000' ? dataObjects(parseTlv(this.data).value) : new Map();
    return status;
  }

  selectPassword(name: keyof typeof REFERENCES, chat: Buffer = NONE) {
    return this.send('0022C1A4', mechanism(PACE), encodeTlv(0x83, Buffer.of(REFERENCES[name])), chat);
  }

  /** Goes on whatever MSE:Set AT answers. */
  pace(name: keyof typeof REFERENCES, password: string, chat?: Buffer) {
    this.selectPassword(name, chat);
    const first = this.step('10');
    if (first !== '9000') return first;
    const encoded = name === 'mrz' ? hash('sha1', Buffer.from(password)) : Buffer.from(password);
    const nonce = toBigInt(decryptCbc(AES, deriveKey(AES, encoded, 3), this.objects.get(0x80)!));
    const mapping = keyPair();
    this.step('10', encodeTlv(0x81, mapping.element));
    const shared = group.power(this.objects.get(0x82)!, mapping.secret);
    const own = keyPair(group.product(group.power(group.generator, nonce), shared));
    this.step('10', encodeTlv(0x83, own.element));
    const chipKey = this.objects.get(0x84)!;
    const keys = deriveSessionKeys(AES, group.secret(group.power(chipKey, own.secret)));
    const token = macOf(AES, keys.ksMac, encodeTlv(0x7f49, der.oid(PACE), encodeTlv(0x86, chipKey)));
    const status = this.step('00', encodeTlv(0x85, token));
    if (status === '9000') {
      this.chipId = group.compress(chipKey);
      this.useKeys(keys);
    }
    return status;
  }

  present(chain) {
    for (const { authorityReference, content } of chain) {
      const selected = this.send('002281B6', encodeTlv(0x83, Buffer.from(authorityReference)));
      const status = selected === '9000' ? this.send('002A00BE', content) : selected;
      if (status !== '9000') return status;
    }
    return '9000';
  }

  authenticate(dv, { certificate, privateKey }, auxiliaryData: Buffer = NONE, signedData = auxiliaryData) {
    const presented = this.present([dv.certificate, certificate]);
    if (presented !== '9000') return presented;
    const { holderReference, publicKey } = certificate;
    const key = group.compress(this.ephemeral.element);
    const name = encodeTlv(0x83, Buffer.from(holderReference));
    this.send('002281A4', mechanism(publicKey.oid), name, auxiliaryData, encodeTlv(0x91, key));
    this.send('00840000');
    const signed = Buffer.concat([this.chipId, this.data, key, signedData]);
    return this.send('00820000', signCv(publicKey.algorithm, privateKey, signed));
  }

  authenticateChip(keyId = 41, { secret, element } = this.ephemeral) {
    const selected = this.send('002241A4', mechanism(CA), encodeTlv(0x84, Buffer.of(keyId)));
    const status = selected === '9000' ? this.step('00', encodeTlv(0x80, element)) : selected;
    if (status === '9000') {
      const { privateKey } = this.chip.eidContents.authenticationKeys.find((key) => key.keyId === keyId)!;
      const shared = group.secret(group.power(group.power(group.generator, privateKey), secret));
      this.useKeys(deriveSessionKeys(AES, Buffer.concat([shared, this.objects.get(0x81)!])));
    }
    return status;
  }

  selectIdentificationKey(keyId: number) {
    return this.send('002241A4', mechanism(RI), encodeTlv(0x84, Buffer.of(keyId)));
  }

  /** The identifier in hex, or the status. */
  identify(sectorKey: Buffer, tag = 0xa0) {
    const status = this.step('00', encodeTlv(tag, parseTlv(sectorKey).value));
    return status === '9000' ? toHex(this.objects.get(tag === 0xa0 ? 0x81 : 0x83)!) : status;
  }

  /** From the current directory, by short identifier. */
  read(sfi: number) {
    return this.send(`00B0${(0x80 + sfi).toString(16)}00`);
  }

  readGroup(number: number) {
    this.send('00A4040C', fromHex('E80704007F00070302'));
    return this.read(number);
  }
}
