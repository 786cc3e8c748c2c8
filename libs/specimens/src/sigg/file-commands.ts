// SELECT FILE and the commands on files: DIN NI-17.4 §11, §12, §15, §17, §18.7 to §19.
import { Sw, refuseUnless } from '../chip/apdu.js';
import { SIGG_AID } from './authentication-certificates.js';
import type { CardFile, Channel, Handler } from './state.js';

/** Table C.3. */
const LOG = { records: 20, recordBytes: 53 } as const;
/** Table B.7. */
const DISPLAY_ROLES: readonly (number | undefined)[] = [0x01, 0x02];

export const select: Handler = ({ files }, channel, { p1, p2, data }) => {
  refuseUnless(p2 === 0x0c && [0x00, 0x02, 0x04].includes(p1), Sw.WrongParameters);
  if (p1 === 0x04) {
    refuseUnless(data.equals(SIGG_AID), Sw.FileNotFound);
    return { enter: 'application' };
  }
  refuseUnless(data.length === 2, Sw.WrongLength);
  if (p1 === 0x00) {
    refuseUnless(data.readUInt16BE() === 0x3f00, Sw.FileNotFound);
    return { enter: 'master' };
  }
  const file = files.get(data.readUInt16BE());
  refuseUnless(file?.directory === channel.directory, Sw.FileNotFound);
  channel.file = file;
  return {};
};

function currentFile({ file, credit, session, terminal }: Channel, access: 'read' | 'write'): CardFile {
  refuseUnless(file, Sw.NoCurrentFile);
  const isHolder = credit !== undefined;
  const isTerminal = session !== undefined && DISPLAY_ROLES.includes(terminal?.authorisation.at(-1));
  const mayRead = { always: true, holder: isHolder, display: isHolder || isTerminal }[file.read];
  refuseUnless(access === 'read' ? mayRead : file.isWritable && isHolder, Sw.SecurityNotSatisfied);
  return file;
}

export const readBinary: Handler = (_memory, channel, { p1, p2, le }) => {
  refuseUnless(p1 < 0x80, Sw.WrongParameters);
  const { content, read } = currentFile(channel, 'read');
  refuseUnless(Buffer.isBuffer(content), Sw.WrongFileStructure);
  const offset = 256 * p1 + p2;
  refuseUnless(offset < content.length, Sw.WrongOffset);
  const data = content.subarray(offset, offset + le);
  // Le 00 reads to the end of the file, wherever that is.
  return { data, status: data.length < le && le < 256 ? Sw.EndOfFile : Sw.Ok, isSecret: read === 'display' };
};

export const updateBinary: Handler = (_memory, channel, { p1, p2, data }) => {
  const file = currentFile(channel, 'write');
  refuseUnless(Buffer.isBuffer(file.content), Sw.WrongFileStructure);
  refuseUnless(p1 === 0 && p2 === 0, Sw.WrongOffset);
  refuseUnless(data.length === file.content.length, Sw.WrongLength);
  file.content = Buffer.from(data);
  return {};
};

export const readRecord: Handler = (_memory, channel, { p1, p2, le }) => {
  refuseUnless(p2 === 0x04, Sw.WrongParameters);
  const { content } = currentFile(channel, 'read');
  refuseUnless(Array.isArray(content), Sw.WrongFileStructure);
  const record = content[p1 - 1];
  refuseUnless(record, Sw.RecordNotFound);
  return { data: record.subarray(0, le) };
};

export const appendRecord: Handler = (_memory, channel, { p1, p2, data }) => {
  refuseUnless(p1 === 0 && p2 === 0, Sw.WrongParameters);
  const file = currentFile(channel, 'write');
  refuseUnless(Array.isArray(file.content), Sw.WrongFileStructure);
  refuseUnless(data.length === LOG.recordBytes, Sw.WrongLength);
  file.content = [Buffer.from(data), ...file.content].slice(0, LOG.records);
  return {};
};
