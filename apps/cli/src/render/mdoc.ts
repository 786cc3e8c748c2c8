import type { ElementValue, MdocData, MdocDocument, NameSpaces } from '#protocols';

const isList = (value: ElementValue): value is readonly ElementValue[] => Array.isArray(value);

function describePrivilege(privilege: ElementValue): ElementValue {
  const code =
    typeof privilege === 'object' && privilege !== null && !isList(privilege) && privilege.vehicle_category_code;
  return typeof code === 'string' ? code : privilege;
}

function brief(identifier: string, value: ElementValue): ElementValue {
  if (typeof value !== 'object' || value === null) {
    return value;
  }
  if (isList(value)) {
    return identifier === 'driving_privileges' ? value.map(describePrivilege) : value;
  }
  const { mediaType, width, height, base64 } = value;
  if (typeof mediaType !== 'string' || typeof base64 !== 'string') {
    return value;
  }
  const size = typeof width === 'number' && typeof height === 'number' ? `, ${width} x ${height}` : '';
  return `${mediaType}${size}, ${Buffer.byteLength(base64, 'base64')} bytes`;
}

function briefly(nameSpaces: NameSpaces<ElementValue>): object {
  const shortened = (elements: Readonly<Record<string, ElementValue>>): object =>
    Object.fromEntries(Object.entries(elements).map(([identifier, value]) => [identifier, brief(identifier, value)]));
  return Object.fromEntries(
    Object.entries(nameSpaces).map(([nameSpace, elements]) => [nameSpace, shortened(elements)]),
  );
}

function summariseDocument(document: MdocDocument): object {
  const { docType, elements, deviceElements, mistypedElements, ageOver = {}, missing, signer, anchor } = document;
  return {
    document: docType,
    ...Object.fromEntries(Object.entries(ageOver).map(([age, over]) => [`age over ${age}`, over])),
    elements: briefly(elements),
    'signed by the device': deviceElements && briefly(deviceElements),
    mistyped: mistypedElements && briefly(mistypedElements),
    'not returned': missing && Object.values(missing).flat().join(', '),
    signer: signer?.subject,
    IACA: anchor && `${anchor.subject} (from ${anchor.source})`,
  };
}

/** What an officer looks for first. The JSON has the rest. */
export function summariseMdoc({ documents = [] }: Partial<MdocData>): object {
  const summaries = documents.map(summariseDocument);
  return summaries.length === 1 ? (summaries[0] ?? {}) : summaries;
}
