import { constants } from 'node:fs';
import { access, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { errorCode } from '#runtime';
import type { Finding } from '../parts.js';

export const failed = (message: string, remedy: string): Finding => ({ status: 'failed', message, remedy });

export interface DeviceClass {
  /** The group that may usually open such a device. */
  readonly group: string;
  /** Where Linux lists such devices under names that last. */
  readonly byId: string;
  readonly access: number;
}

export const SERIAL_PORTS: DeviceClass = {
  group: 'dialout',
  byId: '/dev/serial/by-id',
  access: constants.R_OK | constants.W_OK,
};
export const INPUT_DEVICES: DeviceClass = { group: 'input', byId: '/dev/input/by-id', access: constants.R_OK };

/** Does not open the device, so it takes no scan from an agent. */
export async function findDeviceObstacle(path: string, kind: DeviceClass): Promise<Finding | undefined> {
  try {
    await access(path, kind.access);
    const found = await stat(path);
    // A file would be read again and again, and its scans with it.
    return found.isCharacterDevice() || found.isFIFO()
      ? undefined
      : failed(`${path} is not a device.`, `Set "path" to one in ${kind.byId}.`);
  } catch (error) {
    if (errorCode(error) === 'EACCES' || errorCode(error) === 'EPERM') {
      return failed(`This user may not open ${path}.`, `Add the user to its group, usually ${kind.group}.`);
    }
    const present = (await readdir(kind.byId).catch(() => [])).map((name) => join(kind.byId, name));
    const choice = present.length > 0 ? `set "path" to one of: ${present.join(', ')}` : 'correct "path"';
    return failed(`There is no scanner at ${path}.`, `Plug it in, or ${choice}.`);
  }
}
