import type { DatedMrz, FaceImage, PassportData } from '#protocols';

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

function describeFace({ mediaType, width, height, base64 }: FaceImage): string {
  const size = width === undefined || height === undefined ? '' : `, ${width} x ${height}`;
  return `${mediaType}${size}, ${Buffer.byteLength(base64, 'base64')} bytes`;
}

function describeAccess({ access }: NonNullable<PassportData['chip']>): string {
  return access.protocol === 'PACE' ? `PACE ${access.variant} on ${access.parameters}` : access.protocol;
}

/** What an officer looks for first. The JSON has the rest. */
export function summarisePassport({ mrz, faces, signer, anchor, chip }: Partial<PassportData>): object {
  return {
    holder: mrz && describeHolder(mrz),
    document: mrz && describeDocument(mrz),
    portrait: faces?.map(describeFace).join('; '),
    access: chip && describeAccess(chip),
    signer: signer?.subject,
    CSCA: anchor && `${anchor.subject} (from ${anchor.source})`,
  };
}
