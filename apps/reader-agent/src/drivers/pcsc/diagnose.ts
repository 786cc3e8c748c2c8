import type { Finding } from '../parts.js';
import { type Claimant, matches } from './assignment.js';
import { MAX_SLOTS, type Pcsc, type PcscState } from './pcsc.js';

const START_SERVICE: Partial<Record<NodeJS.Platform, string>> = {
  win32: 'Plug in a reader, which starts the Smart Card service (SCardSvr)',
  darwin: 'Plug in a reader, which starts it',
};

const TROUBLES = {
  'no-binding': {
    message: 'The PC/SC binding, pcsc-mini, is not installed',
    remedy: 'Install idgate with its optional dependencies: npm install --include=optional',
  },
  'no-library': {
    message: 'The system has no PC/SC library',
    remedy: 'Install it: sudo apt install pcscd, or sudo dnf install pcsc-lite',
  },
  'no-service': {
    message: 'The PC/SC service does not answer',
    remedy: START_SERVICE[process.platform] ?? 'Install pcscd, and start it: sudo systemctl enable --now pcscd.socket',
  },
  denied: {
    message: 'pcscd refuses this user',
    remedy: 'Allow it the polkit actions org.debian.pcsc-lite.access_pcsc and access_card: see docs/drivers.md',
  },
} as const;

const quoted = (names: readonly string[]): string => names.map((name) => `"${name}"`).join(', ');

/** Why a part has no slot. */
export function troubleOf(state: PcscState, { name }: Claimant): Required<Omit<Finding, 'status'>> {
  if (state.status !== 'up') {
    return TROUBLES[state.status];
  }
  if (state.slots.length === 0) {
    return { message: 'No card reader is plugged in', remedy: 'Plug one in: it is found by itself' };
  }
  return {
    message: name === undefined ? 'No card reader is free' : `No card reader that is free has "${name}" in its name`,
    remedy: `Plug it in, or name one of these: ${quoted(state.slots.map((slot) => slot.name))}`,
  };
}

export function firstState(pcsc: Pcsc): Promise<PcscState> {
  return new Promise((resolve) => {
    const stop = pcsc.watch((state) => {
      resolve(state);
      queueMicrotask(() => {
        stop();
      });
    });
  });
}

/** Connects to no card, so an agent that is running is not disturbed. */
export async function diagnosePcsc(pcsc: Pcsc, claimant: Claimant): Promise<Finding[]> {
  const state = await firstState(pcsc);
  const all = state.status === 'up' ? state.slots : [];
  const findings = all
    .filter(({ name }) => matches(claimant, name))
    .map(({ name, card }): Finding =>
      card === 'mute'
        ? { status: 'warning', message: `"${name}" has a card that does not answer`, remedy: 'Take it out' }
        : { status: 'ok', message: `"${name}", with ${card === 'none' ? 'no' : 'a'} card` },
    );
  const crowded: Finding = {
    status: 'warning',
    message: `No more than ${MAX_SLOTS} slots are seen, and there may be others`,
    remedy: 'Hide those that are not used from pcscd, with PCSCLITE_FILTER_IGNORE_READER_NAMES',
  };
  return [
    ...(findings.length > 0 ? findings : [{ status: 'failed' as const, ...troubleOf(state, claimant) }]),
    ...(all.length >= MAX_SLOTS ? [crowded] : []),
  ];
}
