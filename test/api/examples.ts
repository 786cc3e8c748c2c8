// Bodies that get past validation, which generated ones seldom do, so that the answers of success are checked too.
import { createSpecimenPki, issuePassport } from '#specimens';
import { at, issuer, respond, sessionTranscript } from '../../libs/protocols/src/mdoc/testing/presentation.js';
import { signature } from '../fuzz/targets/cards.js';

export const READER = 'gate-1';

const pki = createSpecimenPki({ at });
const { files, mrz } = issuePassport(pki, { portrait: { bytes: 1 } });
const base64 = (bytes: Buffer) => bytes.toString('base64');
const data = base64(Buffer.from('A contract'));

export const TRUST_FILES = { 'csca.cer': pki.csca.certificate, 'iaca.cer': issuer.iaca.certificate };

/** By operation. */
export const BODIES = {
  createSession: { readerId: READER, mrz },
  createSignatureSession: { readerId: 'gate-2', signature: { action: 'sign', data } },
  verifyPassport: { files: [files.sod, ...files.dataGroups.values()].map(base64), mrz, at },
  verifyMdoc: {
    deviceResponse: base64(respond(issuer.issue({ portraitBytes: 1 }))),
    sessionTranscript: base64(sessionTranscript),
    at,
  },
  verifySignature: { data, signature: base64(signature.seeds().find((seed) => seed[0] === 0x30)) },
  examineFile: { file: base64(pki.signer.certificate) },
  enrolAgent: { id: 'pier-b', readerIds: ['gate-9'] },
  assignReader: { group: 'lh' },
};
