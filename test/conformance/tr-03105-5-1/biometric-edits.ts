// Edits of DG2, DG3 and DG4, whose templates have the same shape.
import { unsigned } from '../../../libs/specimens/src/passport/biometrics.js';
import { type Edit, all, at, content, overwritten } from './edits.js';

export const instanceCount = (edit: Edit) => at([0, 0], edit);
/** The type comes first, a subtype may follow, and the format's owner and type come last. */
export const Header = { type: 0, subtype: 1, formatOwner: -2, formatType: -1 };
export const headerField = (index: number, edit: Edit) => at([0, 1, 0, index], edit);
export const dataBlock = (edit: Edit, instance = 1) => at([0, instance, 1], edit);
export const record = (edit: Edit, instance = 1) => dataBlock(content(edit), instance);

const number = (offset: number, value: number, bytes: number) =>
  overwritten(offset, unsigned(value, bytes).toString('hex'));

/** Offsets in a face record that has no feature points. */
export const Face = {
  version: 4,
  points: 18,
  gender: 20,
  eyes: 21,
  hair: 22,
  pose: 28,
  uncertainty: 31,
  imageType: 34,
  dataType: 35,
  image: 46,
};

/** Puts in feature points or another image, and mends the two lengths unless told not to. */
export const faceRecord = ({ image = undefined, dataType = '00', points = 0, keepBlockLength = false }) =>
  record((old) => {
    const features = Array.from({ length: points }, (_, index) =>
      Buffer.of(1, 0xc1 + index, 0, 48 + 24 * index, 0, 60, 0, 0),
    );
    const information = overwritten(1, dataType)(old.subarray(Face.imageType, Face.image));
    const made = Buffer.concat([
      old.subarray(0, Face.imageType),
      ...features,
      information,
      image ?? old.subarray(Face.image),
    ]);
    const blockLength = (keepBlockLength ? old : made).length - 14;
    return all(number(8, made.length, 4), number(14, blockLength, 4), number(Face.points, points, 2))(made);
  });

const inBoth = (edit: Edit) => all(record(edit, 1), record(edit, 2));

/** `compression` is the code of ISO/IEC 19794-4: 0 for none, 2 for WSQ, 4 for JPEG 2000. */
export const fingerImages = (compression: number, image: Buffer) =>
  inBoth((old) => {
    const made = Buffer.concat([old.subarray(0, 46), image]);
    return all(number(8, made.length, 6), number(29, compression, 1), number(32, 14 + image.length, 4))(made);
  });

/** `format` is the code of ISO/IEC 19794-6: 14 for grey JPEG 2000. */
export const irisImages = (format: number, image: Buffer) =>
  inBoth((old) => {
    const made = Buffer.concat([old.subarray(0, 59), image]);
    return all(number(8, made.length, 4), number(21, format, 2), number(55, image.length, 4))(made);
  });
