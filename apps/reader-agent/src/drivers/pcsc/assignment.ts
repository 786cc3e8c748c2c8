/** A slot for a security module, or a laptop's SIM or token: its card is always there, and is no traveller's. */
const NOT_FOR_DOCUMENTS = /\b(SAM|UICC|YubiKey|Nitrokey|Windows Hello|Virtual Smart Card)\b/i;

export interface Claimant {
  /** Part of a slot's name. */
  readonly name?: string;
}

const plain = (name: string): string => name.normalize().trim().replace(/\s+/g, ' ').toLowerCase();

export const isForDocuments = (slot: string): boolean => !NOT_FOR_DOCUMENTS.test(slot);

export function matches({ name }: Claimant, slot: string): boolean {
  if (name === undefined) {
    return isForDocuments(slot);
  }
  return plain(slot).includes(plain(name)) && (isForDocuments(slot) || !isForDocuments(name));
}

/**
 * Gives each slot to one part: the one with the longest name that fits. A lone part without a name has all the others.
 * Several without names have one each, in order, and none takes over the slot of another that was unplugged.
 */
export class Assignment {
  private readonly claimants = new Set<Claimant>();
  private readonly held = new Map<Claimant, string>();

  add(claimant: Claimant): void {
    this.claimants.add(claimant);
  }

  slotsOf(claimant: Claimant, slots: readonly string[]): string[] {
    const sorted = slots.toSorted();
    if (claimant.name !== undefined) {
      return sorted.filter((slot) => this.namedBy(slot) === claimant);
    }
    const free = sorted.filter((slot) => isForDocuments(slot) && !this.namedBy(slot));
    const nameless = [...this.claimants].filter(({ name }) => name === undefined);
    if (nameless.length === 1) {
      return free;
    }
    const unheld = free.filter((slot) => ![...this.held.values()].includes(slot));
    for (const each of nameless.filter((other) => !this.held.has(other))) {
      const slot = unheld.shift();
      if (slot !== undefined) {
        this.held.set(each, slot);
      }
    }
    return free.filter((slot) => slot === this.held.get(claimant));
  }

  private namedBy(slot: string): Claimant | undefined {
    return [...this.claimants]
      .filter((claimant) => claimant.name !== undefined && matches(claimant, slot))
      .sort((a, b) => (b.name?.length ?? 0) - (a.name?.length ?? 0))[0];
  }
}
