import { EncodedCbor, TrustStore, cborMap, decodeCbor, encodeCbor, parseCoseKey } from '#pki';
import {
  MDL_DOC_TYPE,
  MDL_NAME_SPACE,
  describeEngagement,
  describeMdocMessage,
  examineServerResponse,
  parseServerResponse,
  tokensOfEngagement,
} from '#protocols';
import { parseDeviceEngagement } from '../../../libs/protocols/src/mdoc/engagement/device-engagement.js';
import { parseHandoverRequest, parseHandoverSelect } from '../../../libs/protocols/src/mdoc/engagement/handover.js';
import { encodeNdef, parseNdef } from '../../../libs/protocols/src/mdoc/engagement/ndef.js';
import { parseSessionData } from '../../../libs/protocols/src/mdoc/session/messages.js';
import { ANNEX_D } from '../../../libs/protocols/src/mdoc/testing/annex-d-data.js';
import { ANNEX_D_SESSION as D } from '../../../libs/protocols/src/mdoc/testing/annex-d-session.js';
import { identity, issuer, respond, verify } from '../../../libs/protocols/src/mdoc/testing/presentation.js';
import { issueJwsSigner } from '../../../libs/specimens/src/mdoc/server/certificates.js';
import { jsonValueOf, signJwt } from '../../../libs/specimens/src/mdoc/server/jwt.js';
import { mutateBytes } from '../mutate/bytes.js';
import { mutateCbor } from '../mutate/cbor.js';
import { mutateJson } from '../mutate/json.js';
import { at, json, only, withEach } from './common.js';

const SMALL = { portraitBytes: 1 };
const licence = issuer.issue(SMALL);

/** CBOR itself, keys, and the messages that are not a response. */
export const cbor = {
  mutator: mutateCbor,
  seeds: () => [
    ...[ANNEX_D.deviceRequest, ANNEX_D.sessionTranscriptBytes, D.sessionEstablishment, D.sessionTermination],
    encodeCbor(
      new Map([
        [1, 1],
        [-1, 6],
        [-2, Buffer.alloc(32, 9)],
      ]),
    ),
    Buffer.from('bf61619f01f93c00c1005f4101ffffff', 'hex'),
  ],
  run: (input) =>
    withEach(
      input,
      describeMdocMessage,
      ...[decodeCbor, parseSessionData, (key) => parseCoseKey(decodeCbor(key))].map(only),
    ),
};

export const mdoc = {
  mutator: mutateCbor,
  seeds() {
    const status = { status_list: { idx: 3, uri: 'https://issuer.invalid/status' } };
    const deviceElements = { 'org.example': { seat: '4A' } };
    const keyAuthorizations = { nameSpaces: ['org.example'], dataElements: { 'org.example': ['seat'] } };
    return [
      respond(licence),
      respond(issuer.issue({ ...SMALL, status, deviceElements, keyAuthorizations, deviceCurve: 'Ed25519' })),
      ANNEX_D.deviceResponse,
    ];
  },
  run: (input) => withEach(input, verify, describeMdocMessage),
};

/** A map of elements, which the issuer then signs. */
export const elements = {
  mutator: mutateCbor,
  seeds: () => licence.items.map(({ identifier, value }) => encodeCbor({ [identifier]: value })),
  run(input) {
    const entries = Array.from(cborMap(decodeCbor(input), 'the input'), ([name, { raw }]) => [
      name,
      new EncodedCbor(raw),
    ]);
    const volunteered = entries.map(([name]) => String(name));
    const document = issuer.issue({ ...SMALL, elements: Object.fromEntries(entries) });
    const items = document.items.map((item) => ({ ...item, volunteered: volunteered.includes(item.identifier) }));
    return withEach(respond({ ...document, items }), verify, describeMdocMessage);
  },
};

function mutateNdef(bytes, other, choose) {
  try {
    const records = parseNdef(bytes);
    const index = choose.below(records.length);
    const { payload } = records[index];
    const changed = (payload[0] >> 5 === 5 ? mutateCbor : mutateBytes)(payload, other, choose);
    return encodeNdef(records.with(index, { ...records[index], payload: changed }));
  } catch {
    return mutateCbor(bytes, other, choose);
  }
}

export const engagement = {
  mutator: mutateNdef,
  seeds() {
    const fields = new Map(
      Array.from(cborMap(decodeCbor(D.deviceEngagementQr), 'it'), ([at, { raw }]) => [at, new EncodedCbor(raw)]),
    );
    const methods = [
      [
        1,
        1,
        new Map([
          [0, 255],
          [1, 256],
        ]),
      ],
      [
        3,
        1,
        new Map([
          [0, 'secret'],
          [3, Buffer.of(4)],
        ]),
      ],
    ];
    const server = [1, 'https://issuer.invalid', 'token'];
    const others = encodeCbor(fields.set(2, methods).set(3, { webApi: server, oidc: server }));
    return [
      D.deviceEngagementQr,
      others,
      D.handoverSelect,
      D.handoverRequest,
      Buffer.from(`mdoc:${others.toString('base64url')}`),
    ];
  },
  run: (input) =>
    withEach(
      input,
      describeEngagement,
      ...[parseDeviceEngagement, parseHandoverSelect, parseHandoverRequest].map(only),
      (bytes) => tokensOfEngagement({ kind: 'qr', text: `mdoc:${bytes.toString('base64url')}` }),
    ),
};

const jwsSigner = issueJwsSigner(issuer);
const serverOptions = { trust: new TrustStore(issuer.trust()), at, request: identity };
const ID_TOKEN = { issuer: 'https://issuer.invalid', nonce: 'nonce' };
const values = licence.items.map((item) => [item.identifier, jsonValueOf(item)]);
const times = { iat: at.getTime() / 1000, exp: at.getTime() / 1000 + 60 };
const webApiClaims = { doctype: MDL_DOC_TYPE, namespaces: { [MDL_NAME_SPACE]: Object.fromEntries(values) }, ...times };

export const genuineJwt = signJwt(jwsSigner, webApiClaims);
export const examineJwt = (jwt, options = {}) =>
  examineServerResponse({ documents: [jwt], documentErrors: new Map() }, { ...serverOptions, ...options });

/** A server's response; or a header and claims, which the issuer then signs. */
export const jwt = {
  mutator: mutateJson,
  seeds() {
    const header = { alg: 'ES256', x5c: [jwsSigner.certificate.toString('base64')] };
    const prefixed = Object.fromEntries(values.map(([name, value]) => [`${MDL_NAME_SPACE}:${name}`, value]));
    const { issuer: iss, nonce } = ID_TOKEN;
    return [
      { version: '1.0', documents: [genuineJwt], documentErrors: [{ other: 0 }] },
      { header, claims: { ...webApiClaims, errors: { [MDL_NAME_SPACE]: { sex: 0 } } } },
      {
        header,
        claims: { doctype: MDL_DOC_TYPE, iss, aud: 'reader', nonce, sub: 'holder', ...times, ...prefixed },
        isIdToken: true,
      },
    ].map(json);
  },
  run(input) {
    let parts;
    try {
      const { header, claims, isIdToken } = JSON.parse(String(input));
      parts = claims && [
        signJwt(jwsSigner, claims, header),
        isIdToken ? { idToken: ID_TOKEN, audience: 'reader' } : {},
      ];
    } catch {
      parts = undefined;
    }
    return parts ? examineJwt(...parts) : examineServerResponse(parseServerResponse(input), serverOptions);
  },
};
