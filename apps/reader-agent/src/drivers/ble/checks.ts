// What can be known of an adapter without opening it, and so without disturbing an agent that has it.
import { constants } from 'node:fs';
import { access, readFile, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Finding } from '../parts.js';
import { BINDINGS, type RadioFault } from './messages.js';
import type { Adapter } from './options.js';

const CAP_NET_RAW = 1n << 13n;

const INSTALL = `Run "npm install ${BINDINGS.central} ${BINDINGS.peripheral}" where idgate is installed.`;
const SWITCH_ON = 'Switch it on, see that no other program has it, and run "idgate doctor".';

const failed = (message: string, remedy: string): Finding => ({ status: 'failed', message, remedy });
const text = (path: string): Promise<string> => readFile(path, 'utf8').catch(() => '');
const entries = (folder: string): Promise<string[]> => readdir(folder).catch(() => []);

export function findingOf({ fault, message }: RadioFault, adapter: Adapter): Finding {
  if (fault === 'binding') {
    return failed(`Bluetooth's binding is missing: ${message}.`, INSTALL);
  }
  const up = adapter.kind === 'kernel' ? ` "sudo hciconfig ${adapter.name} up" switches it on.` : '';
  return failed(`Bluetooth cannot use ${adapter.name}: ${message}.`, SWITCH_ON + up);
}

/**
 * What keeps the adapter from working, if anything.
 * @param root Where /sys and /proc are.
 */
export function findObstacle(adapter: Adapter, root = '/'): Promise<Finding | undefined> {
  if (adapter.kind === 'kernel') {
    return kernelObstacle(adapter.name, root);
  }
  return adapter.name.startsWith('/') ? portObstacle(adapter.name) : Promise.resolve(undefined);
}

async function portObstacle(path: string): Promise<Finding | undefined> {
  try {
    await access(path, constants.R_OK | constants.W_OK);
    return undefined;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EACCES'
      ? failed(`This user may not open ${path}.`, 'Add the user to the group of that port, usually dialout.')
      : failed(`There is no Bluetooth controller at ${path}.`, 'Plug it in, or correct "adapter".');
  }
}

async function kernelObstacle(name: string, root: string): Promise<Finding | undefined> {
  const folder = join(root, 'sys/class/bluetooth');
  const present = (await entries(folder)).filter((entry) => /^hci\d+$/.test(entry));
  if (!present.includes(name)) {
    const remedy = present.length > 0 ? `Set "adapter" to one of: ${present.join(', ')}.` : 'Plug one in.';
    return failed(`There is no Bluetooth adapter ${name}.`, remedy);
  }
  const switches = (await entries(join(folder, name))).filter((entry) => entry.startsWith('rfkill'));
  const states = await Promise.all(switches.map((entry) => text(join(folder, name, entry, 'state'))));
  if (states.some((state) => /^[02]/.test(state))) {
    return failed(`The Bluetooth adapter ${name} is blocked.`, 'Run "sudo rfkill unblock bluetooth".');
  }
  const [, capabilities] = /^CapEff:\s*([\da-f]+)$/m.exec(await text(join(root, 'proc/self/status'))) ?? [];
  if (capabilities !== undefined && (BigInt(`0x${capabilities}`) & CAP_NET_RAW) === 0n) {
    return failed(
      `This process may not use ${name}: it lacks CAP_NET_RAW.`,
      `Give the service AmbientCapabilities=CAP_NET_RAW, or run "sudo setcap cap_net_raw+eip ${process.execPath}".`,
    );
  }
  return undefined;
}

/** BlueZ answers a phone's requests too, from a table that lacks the reader's service. */
export async function findRival(adapter: Adapter, root = '/'): Promise<Finding | undefined> {
  const processes = adapter.kind === 'kernel' ? await entries(join(root, 'proc')) : [];
  for (const id of processes.filter((entry) => /^\d+$/.test(entry))) {
    if ((await text(join(root, 'proc', id, 'comm'))).trim() === 'bluetoothd') {
      return {
        status: 'warning',
        message: `bluetoothd is running, and may answer phones on ${adapter.name} in the reader's place.`,
        remedy: `Run "sudo systemctl disable --now bluetooth", then "sudo hciconfig ${adapter.name} up".`,
      };
    }
  }
  return undefined;
}
