export type { Lds2Record } from './examine.js';
export type { AdditionalBiometric, TravelRecord, VisaRecord } from './records.js';
export type { RecordReason } from './signature.js';
