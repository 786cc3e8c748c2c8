// Validates a document signer against a master list with `idgate/pki`. The files here are a specimen state's.
import { DOCUMENT_SIGNER, type Validation, loadTrust, parseCertificate, validateCertificate } from 'idgate/pki';
import { createSpecimenPki } from 'idgate/specimens';

const state = createSpecimenPki();
const at = new Date();

const { trust } = loadTrust(
  [
    { name: 'masterlist.ml', bytes: state.masterList() },
    { name: 'state.crl', bytes: state.crl() },
  ],
  at,
);
const { chain, revocation }: Validation = validateCertificate(parseCertificate(state.signer.certificate), {
  trust,
  profile: DOCUMENT_SIGNER,
  at,
});

console.log(chain.message);
console.log(revocation.message);
console.log(chain.status === 'passed' && revocation.status === 'passed' ? 'valid' : 'not valid');
