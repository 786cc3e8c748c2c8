import type { CertificateDescription } from '#pki';

/** A date is `2024-10-20` or a time in RFC 3339; a byte string is `{ mediaType, base64 }`, with an image's size. */
export type ElementValue =
  string | number | boolean | null | readonly ElementValue[] | { readonly [key: string]: ElementValue | undefined };

/** By namespace, and then by element identifier. */
export type NameSpaces<Value> = Readonly<Record<string, Readonly<Record<string, Value>>>>;

export interface MdocDocument {
  readonly docType: string;
  /** The elements that match their digests in the MSO. Those of Table 5 have the types that it gives them. */
  readonly elements: NameSpaces<ElementValue>;
  /** The elements that the device signed, and that the issuer authorized it to. */
  readonly deviceElements?: NameSpaces<ElementValue>;
  /** Elements that match their digests, but cannot be read as the type that Table 5 gives them. */
  readonly mistypedElements?: NameSpaces<ElementValue>;
  /** By age, `"18"`: the answer to each `age_over_NN` of the request that has one (§7.2.5). */
  readonly ageOver?: Readonly<Record<string, boolean>>;
  /** By namespace: what was asked for and is not here. */
  readonly missing?: Readonly<Record<string, readonly string[]>>;
  /** The wallet's own codes for elements that it did not return (Table 9). Nothing signs them. */
  readonly errors?: NameSpaces<number>;
  /** Whether the MSO's signature verifies, and its signer chains to a trusted IACA. */
  readonly issuerAuthenticated: boolean;
  readonly deviceAuthentication?: 'signature' | 'mac';
  readonly securityObject?: {
    readonly digestAlgorithm: string;
    readonly signed: string;
    readonly validFrom: string;
    readonly validUntil: string;
    readonly expectedUpdate?: string;
    /** Where the issuer publishes revocations. `certificate`, in base64, is the root that it names for the list. */
    readonly statusLists?: readonly { readonly uri: string; readonly certificate?: string }[];
  };
  readonly signer?: CertificateDescription;
  /** The IACA that issued the signer's certificate, and where it came from. */
  readonly anchor?: CertificateDescription & { readonly source: string };
}

/** What a response holds, as plain JSON. Whether it can be relied on is the verdict's to say. */
export interface MdocData {
  /** The response's status code (Table 8). */
  readonly status: number;
  readonly documents: readonly MdocDocument[];
  /** By docType: the wallet's own codes for documents that it did not return (Table 9). */
  readonly documentErrors?: Readonly<Record<string, number>>;
}

/** Reads a member by a name that came from outside, which may be `constructor`. */
export function own<T>(record: Readonly<Record<string, T>> | undefined, key: string): T | undefined {
  return record !== undefined && Object.hasOwn(record, key) ? record[key] : undefined;
}

/** One data element, wherever it is on its way. */
export interface Element<Value = ElementValue> {
  readonly nameSpace: string;
  readonly identifier: string;
  readonly value: Value;
}

/** Elements by namespace and identifier. A stranger chooses how many there are, so they are never compared in pairs. */
export class ElementSet {
  private readonly nameSpaces = new Map<string, Set<string>>();

  has({ nameSpace, identifier }: Element<unknown>): boolean {
    return this.nameSpaces.get(nameSpace)?.has(identifier) === true;
  }

  /** Whether it is new. */
  add({ nameSpace, identifier }: Element<unknown>): boolean {
    const identifiers = this.nameSpaces.get(nameSpace) ?? new Set<string>();
    const { size } = identifiers;
    if (size === 0) {
      this.nameSpaces.set(nameSpace, identifiers);
    }
    return identifiers.add(identifier).size > size;
  }
}

export function elementsOf<Value>(nameSpaces: NameSpaces<Value> | undefined): Element<Value>[] {
  const all: Element<Value>[] = [];
  for (const [nameSpace, elements] of Object.entries(nameSpaces ?? {})) {
    for (const [identifier, value] of Object.entries(elements)) {
      all.push({ nameSpace, identifier, value });
    }
  }
  return all;
}

/** Assignment would take `__proto__` for the prototype, where it must be an ordinary member. */
function put<Value>(record: Record<string, Value>, key: string, value: Value): Value {
  if (key in Object.prototype) {
    Object.defineProperty(record, key, { value, enumerable: true, writable: true, configurable: true });
  } else {
    record[key] = value;
  }
  return value;
}

export function byNameSpace<Value>(elements: readonly Element<Value>[]): NameSpaces<Value> {
  const nameSpaces: Record<string, Record<string, Value>> = {};
  for (const { nameSpace, identifier, value } of elements) {
    put(own(nameSpaces, nameSpace) ?? put(nameSpaces, nameSpace, {}), identifier, value);
  }
  return nameSpaces;
}
