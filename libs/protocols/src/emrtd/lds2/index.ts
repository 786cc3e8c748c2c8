export type { Lds2Record } from './examine.js';
export type { AdditionalBiometric, TravelRecord, VisaRecord } from './records.js';
export { RECORD_REASONS, type RecordReason } from './signature.js';
