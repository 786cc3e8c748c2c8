// A demo scenario in which the gateway needs keys of its own, or the holder types something.
import type { TrustMaterial } from '#pki';
import type { SecretName } from '#protocols';
import type { Scan, Scenario } from './scenarios.js';

/** Any chip that can lie on a virtual reader. */
export interface SpecimenCard {
  readonly atr?: Buffer;
  transmit(apdu: Buffer): Buffer | Promise<Buffer>;
  reset(): void;
}

export interface CardScenario extends Pick<Scenario, 'description' | 'expected'> {
  readonly name: string;
  /** What the session is armed with, as in `POST /v1/sessions`. Each of the last three is for one kind of card. */
  readonly session: {
    readonly profile?: string;
    readonly read?: readonly string[];
    readonly eid?: object;
    readonly signature?: object;
  };
  /** What the holder types, in the order in which it is asked for. */
  readonly secrets: readonly { readonly secret: SecretName; readonly value: string }[];
  /** A fresh chip. The document is issued at the first call. */
  present(): { readonly chip: SpecimenCard; readonly scan?: Scan };
}

export interface CardScenarioSet {
  readonly scenarios: readonly CardScenario[];
  /** The trust under which each has its expected outcome. */
  readonly trust: TrustMaterial;
  /** The signed files behind that trust, by name, where they are more than certificates and CRLs. */
  readonly trustFiles?: Readonly<Record<string, Buffer>>;
  /** What `idgate cvc import` takes: CV certificates, their PKCS #8 keys and sector keys, each under a file name. */
  readonly terminalFiles?: Readonly<Record<string, Buffer>>;
  /** The contents of `IDGATE_SIGNATURE_TERMINAL_FILE`. */
  readonly signatureTerminal?: Buffer;
}
