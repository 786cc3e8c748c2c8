import type { DatedMrz, DocumentImage, ExtendedAccess, Lds2Record, PassportData } from '#protocols';

function describeHolder({ surname, givenNames, sex, nationality, dateOfBirth }: DatedMrz): string {
  const name = givenNames === '' ? surname : `${surname}, ${givenNames}`;
  return `${name} (${sex}, ${nationality}, born ${dateOfBirth ?? 'on an unknown date'})`;
}

function describeDocument({
  documentCode,
  documentNumber,
  issuingState,
  dateOfExpiry,
  neverExpires,
}: DatedMrz): string {
  const expiry = dateOfExpiry ?? (neverExpires ? 'none' : 'unreadable');
  return `${documentCode} ${documentNumber}, issued by ${issuingState}, expiry ${expiry}`;
}

function describeImage({ mediaType, width, height, base64 }: DocumentImage): string {
  const size = width === undefined || height === undefined ? '' : `, ${width} x ${height}`;
  return `${mediaType}${size}, ${Buffer.byteLength(base64, 'base64')} bytes`;
}

function describeAccess({ access }: NonNullable<PassportData['chip']>): string {
  return access.protocol === 'PACE' ? `PACE ${access.variant} on ${access.parameters}` : access.protocol;
}

function describeEach<T>(items: readonly T[] | undefined, describe: (item: T) => string): string | undefined {
  return items && (items.map(describe).join('; ') || 'none');
}

/** Nothing is shown of a record that is not verified. */
function describeRecords<T>(
  records: readonly Lds2Record<T>[] | undefined,
  describe: (content: T) => string,
): string | undefined {
  return describeEach(records, (record) =>
    record.status === 'verified' ? describe(record.content) : `record ${record.number} NOT VERIFIED (${record.reason})`,
  );
}

function describeUnread({ requested }: ExtendedAccess): string | undefined {
  const unread = Object.entries(requested).flatMap(([name, outcome]) =>
    outcome.status === 'read' ? [] : [`${name} (${outcome.reason})`],
  );
  return unread.length > 0 ? unread.join(', ') : undefined;
}

function summariseSensitive(data: Partial<PassportData>): object {
  const { fingerprints, irises, travelRecords, visaRecords, additionalBiometrics, extendedAccess } = data;
  return {
    fingerprints: describeEach(fingerprints, (finger) => `${finger.position}: ${describeImage(finger)}`),
    irises: describeEach(irises, (iris) => `${iris.eye}: ${describeImage(iris)}`),
    entries: describeRecords(travelRecords?.entries, ({ state, date }) => `${state} ${date}`),
    exits: describeRecords(travelRecords?.exits, ({ state, date }) => `${state} ${date}`),
    visas: describeRecords(visaRecords, ({ state, dateOfExpiry }) => `${state}, expiry ${dateOfExpiry}`),
    biometrics: describeRecords(additionalBiometrics, describeImage),
    terminal: extendedAccess?.terminal?.certificate,
    unread: extendedAccess && describeUnread(extendedAccess),
  };
}

/** What an officer looks for first. The JSON has the rest. */
export function summarisePassport(data: Partial<PassportData>): object {
  const { mrz, faces, signer, anchor, chip } = data;
  return {
    holder: mrz && describeHolder(mrz),
    document: mrz && describeDocument(mrz),
    portrait: faces?.map(describeImage).join('; '),
    ...summariseSensitive(data),
    access: chip && describeAccess(chip),
    signer: signer?.subject,
    CSCA: anchor && `${anchor.subject} (from ${anchor.source})`,
  };
}
