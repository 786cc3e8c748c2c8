// What is mutated, and the unit tests that are run against it. Paths are globs under libs/.
// With `hasTables`, the code that runs as a module loads is mutated too, which takes a second for each mutant.
const PKI = 'pki/src';
const PROTOCOLS = 'protocols/src';

export const PARTS = {
  verdict: {
    mutate: [`${PROTOCOLS}/result/{profile,conclude}.ts`],
    tests: [`${PROTOCOLS}/result/*.test.ts`],
    hasTables: true,
  },
  passport: {
    mutate: [`${PROTOCOLS}/emrtd/verify/!(data|outcome|sensitive).ts`],
    tests: [`${PROTOCOLS}/emrtd/verify/*.test.ts`],
  },
  'chip-proofs': {
    mutate: [`${PROTOCOLS}/emrtd/authentication/*.ts`, `${PROTOCOLS}/iso7816/iso9796.ts`],
    tests: [
      `${PROTOCOLS}/emrtd/authentication/*.test.ts`,
      `${PROTOCOLS}/emrtd/worked-examples.test.ts`,
      `${PROTOCOLS}/iso7816/iso9796.test.ts`,
    ],
  },
  mdoc: {
    mutate: [`${PROTOCOLS}/mdoc/verify/*.ts`],
    tests: [`${PROTOCOLS}/mdoc/{verify,status}/*.test.ts`],
  },
  trust: {
    mutate: [
      `${PKI}/trust/{validate,paths,path-rules,signer-rules,departures,weak-algorithms,links,name-constraints}.ts`,
      `${PKI}/trust/{revocation,crl-status,anchor-crls,findings,ocsp,tls-server}.ts`,
    ],
    tests: [`${PKI}/trust/*.test.ts`],
  },
  'trust-store': {
    mutate: [`${PKI}/trust/{store,trust-index,block-lists}.ts`],
    tests: [`${PKI}/trust/*.test.ts`, `${PKI}/lists/{block-lists,formats/fault-lists}.test.ts`],
  },
  'mdoc-status': {
    mutate: [`${PKI}/status/verify.ts`, `${PROTOCOLS}/mdoc/status/check.ts`],
    tests: [`${PROTOCOLS}/mdoc/status/*.test.ts`],
  },
  'certificate-profiles': {
    mutate: [`${PKI}/trust/profiles.ts`],
    tests: [`${PKI}/trust/{profiles,departures}.test.ts`],
    hasTables: true,
  },
  signatures: {
    mutate: [`${PKI}/{keys/verify,cms/verify,cose/sign1,cose/mac0,x509/signed}.ts`],
    tests: [`${PKI}/{keys,cms,cose,x509}/*.test.ts`],
  },
  eid: {
    mutate: [`${PROTOCOLS}/eid/verify/*.ts`],
    tests: [`${PROTOCOLS}/eid/inspect.test.ts`, `${PROTOCOLS}/eid/verify/*.test.ts`],
  },
  'signature-card': {
    mutate: [`${PROTOCOLS}/sigg/verify/!(cms).ts`],
    tests: [`${PROTOCOLS}/sigg/*.test.ts`, `${PROTOCOLS}/sigg/verify/*.test.ts`],
  },
  jwt: {
    mutate: [`${PROTOCOLS}/mdoc/server/{verify,signature,claims,jwt}.ts`],
    tests: [`${PROTOCOLS}/mdoc/server/*.test.ts`],
  },
  'secure-messaging': {
    mutate: [`${PROTOCOLS}/iso7816/secure-messaging.ts`],
    tests: [`${PROTOCOLS}/iso7816/*.test.ts`, `${PROTOCOLS}/emrtd/worked-examples.test.ts`],
  },
};
