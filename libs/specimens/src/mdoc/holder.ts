// What a wallet answers to a DeviceRequest: ISO 18013-5 §8.3.2.1.2.2 and §9.1.3.
import {
  type CborInput,
  type CoseKey,
  EncodedCbor,
  FormatError,
  SIGNATURE_CURVES,
  agreeSecret,
  coseSigner,
  createCoseMac0,
  createCoseSign1,
  decodeCbor,
  embeddedCbor,
  encodeCbor,
} from '#pki';
import {
  type DocRequest,
  attestedAge,
  deriveTranscriptKey,
  deviceAuthenticationBytes,
  nearestAttestation,
  parseDeviceRequest,
} from '#protocols';
import { type ReaderTrust, isReaderAuthentic } from './holder-reader.js';
import { type SpecimenItem, type SpecimenMdoc, itemBytes } from './issuer-mso.js';

export interface HolderBehaviour {
  /** A signature by default, unless the device's key cannot sign. */
  readonly authentication?: 'signature' | 'mac';
  /** The identifiers of elements that the holder keeps back. */
  readonly withhold?: readonly string[];
  /** The identifiers of elements that the wallet returns unasked. */
  readonly volunteer?: readonly string[];
  /** The holder releases no document. */
  readonly decline?: boolean;
  /** A status of Table 8 to answer every request with. */
  readonly status?: number;
  /** Whether it lists what it does not return: it does by default. */
  readonly reportErrors?: boolean;
  /** With this, it releases a document only to a reader that authenticates itself under these roots. */
  readonly readerTrust?: ReaderTrust;
}

/** Tables 8 and 9 */
const Status = { Ok: 0, DecodingError: 11, ValidationError: 12 } as const;
const DATA_NOT_RETURNED = 0;

interface Session {
  readonly sessionTranscript: Buffer;
  readonly eReaderKey: CoseKey | undefined;
}

function findItem(items: readonly SpecimenItem[], nameSpace: string, identifier: string): SpecimenItem | undefined {
  const candidates = items.filter((item) => item.nameSpace === nameSpace);
  const asked = attestedAge(identifier);
  const attestations = candidates.flatMap((item) => {
    const age = attestedAge(item.identifier);
    return age === undefined || typeof item.value !== 'boolean' ? [] : [{ age, over: item.value, item }];
  });
  const nearest = asked === undefined ? undefined : nearestAttestation(attestations, asked);
  return nearest?.item ?? candidates.find((item) => item.identifier === identifier);
}

/** `undefined` if there is nothing to group, since the standard allows no empty map here. */
function grouped<T extends { readonly nameSpace: string }>(
  list: readonly T[],
  encode: (group: T[]) => CborInput,
): CborInput | undefined {
  const names = new Set(list.map(({ nameSpace }) => nameSpace));
  const groups = Array.from(
    names,
    (name) => [name, encode(list.filter(({ nameSpace }) => nameSpace === name))] as const,
  );
  return groups.length === 0 ? undefined : new Map(groups);
}

/** The documents of one wallet, and its holder's choices. */
export class MdocHolder {
  constructor(
    private readonly documents: readonly SpecimenMdoc[],
    private readonly behaviour: HolderBehaviour = {},
  ) {}

  /** The DeviceResponse. A MAC needs the reader's ephemeral key. */
  respond(deviceRequest: Buffer, sessionTranscript: Buffer, eReaderKey?: CoseKey): Buffer {
    const docRequests = this.behaviour.status ?? readRequest(deviceRequest);
    if (typeof docRequests === 'number') {
      return encodeCbor({ version: '1.0', status: docRequests });
    }
    const answers = docRequests.map((request) => ({
      request,
      documents: this.answer(request, { sessionTranscript, eReaderKey }),
    }));
    const documents = answers.flatMap((answer) => answer.documents);
    const refused =
      this.behaviour.reportErrors === false ? [] : answers.filter((answer) => answer.documents.length === 0);
    return encodeCbor({
      version: '1.0',
      documents: documents.length > 0 ? documents : undefined,
      documentErrors:
        refused.length > 0 ? refused.map(({ request }) => new Map([[request.docType, DATA_NOT_RETURNED]])) : undefined,
      status: Status.Ok,
    });
  }

  private answer(request: DocRequest, session: Session): CborInput[] {
    const { decline, readerTrust } = this.behaviour;
    if (decline || (readerTrust && !isReaderAuthentic(request, session.sessionTranscript, readerTrust))) {
      return [];
    }
    return this.documents
      .filter(({ docType }) => docType === request.docType)
      .map((mdoc) => this.present(mdoc, request, session));
  }

  private present(mdoc: SpecimenMdoc, { nameSpaces }: DocRequest, session: Session): CborInput {
    const { withhold = [], volunteer = [], reportErrors = true } = this.behaviour;
    const asked = [...nameSpaces].flatMap(([nameSpace, elements]) =>
      Array.from(elements.keys(), (identifier) => {
        const item = withhold.includes(identifier) ? undefined : findItem(mdoc.items, nameSpace, identifier);
        return { nameSpace, identifier, item };
      }),
    );
    const released = mdoc.items.filter(
      (item) =>
        item.volunteered === true || volunteer.includes(item.identifier) || asked.some((one) => one.item === item),
    );
    const absent = asked.filter(
      ({ nameSpace, identifier, item }) =>
        reportErrors && !item && mdoc.deviceElements?.[nameSpace]?.[identifier] === undefined,
    );
    return {
      docType: mdoc.docType,
      issuerSigned: {
        nameSpaces: grouped(released, (items) => items.map((item) => new EncodedCbor(itemBytes(item)))),
        issuerAuth: new EncodedCbor(mdoc.issuerAuth),
      },
      deviceSigned: this.authenticate(mdoc, session),
      errors: grouped(absent, (group) => new Map(group.map(({ identifier }) => [identifier, DATA_NOT_RETURNED]))),
    };
  }

  private authenticate(
    { docType, deviceKey, deviceElements = {}, recordedTranscript }: SpecimenMdoc,
    session: Session,
  ): CborInput {
    const { authentication = SIGNATURE_CURVES.includes(deviceKey.publicKey.curve) ? 'signature' : 'mac' } =
      this.behaviour;
    const transcript = recordedTranscript ?? session.sessionTranscript;
    const nameSpaces = new EncodedCbor(encodeCbor(embeddedCbor(deviceElements)));
    const payload = deviceAuthenticationBytes(transcript, docType, nameSpaces.raw);
    if (authentication === 'signature') {
      return {
        nameSpaces,
        deviceAuth: { deviceSignature: createCoseSign1(payload, coseSigner(deviceKey), { detached: true }) },
      };
    }
    if (session.eReaderKey === undefined) {
      throw new TypeError("a MAC needs the reader's ephemeral key");
    }
    const eMacKey = deriveTranscriptKey(agreeSecret(deviceKey, session.eReaderKey), transcript, 'EMacKey');
    return { nameSpaces, deviceAuth: { deviceMac: createCoseMac0(payload, eMacKey) } };
  }
}

/** The requests, or the status that says what is wrong with them. */
function readRequest(bytes: Buffer): readonly DocRequest[] | number {
  let fault: number = Status.DecodingError;
  try {
    decodeCbor(bytes);
    fault = Status.ValidationError;
    return parseDeviceRequest(bytes).docRequests;
  } catch (error) {
    if (error instanceof FormatError) {
      return fault;
    }
    throw error;
  }
}
