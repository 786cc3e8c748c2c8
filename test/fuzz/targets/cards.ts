import { TrustStore, der, encodeTlv, parseTlv } from '#pki';
import { EID_FIELDS, describeDocumentFile, describeSignatureCardFile, verifyCardSignature } from '#protocols';
import { AuthenticationPki, SIGNATURE_MAKERS, SignaturePki, issueSignatureCard, signCms } from '#specimens';
import { decodeEidGroup, tagOf } from '../../../libs/protocols/src/eid/data-groups.js';
import { issue } from '../../../libs/protocols/src/eid/testing/desk.js';
import { parseAtr } from '../../../libs/protocols/src/sigg/files/atr.js';
import { parseDescriptors } from '../../../libs/protocols/src/sigg/files/descriptors.js';
import { parseGlobalData } from '../../../libs/protocols/src/sigg/files/global-data.js';
import { encodeLogRecord } from '../../../libs/protocols/src/sigg/files/log-record.js';
import { parseRootKeys } from '../../../libs/protocols/src/sigg/files/root-keys.js';
import { CMS_DATA } from '../../../libs/protocols/src/sigg/verify/cms.js';
import { mutateTlv } from '../mutate/tlv.js';
import { at, key, only, withEach } from './common.js';

function decodeGroup(file) {
  const field = EID_FIELDS.find((each) => tagOf(each) === file[0]);
  return field && decodeEidGroup(field, file);
}

export const eid = {
  mutator: mutateTlv,
  seeds() {
    const { files } = issue({ privilegedKey: { parameters: 12 }, announcesVersion3: true, groupHashes: 'sha256' });
    return [files.cardAccess, files.cardSecurity, files.chipSecurity, ...files.dataGroups.values()];
  },
  run: (input) => withEach(input, decodeGroup, (file) => describeDocumentFile(file, at)),
};

const pki = new SignaturePki({ at, root: { key }, authority: { key } });
const trust = new TrustStore(pki.trust());
const data = Buffer.from('A contract');
const hex = (text) => Buffer.from(text.replace(/[^0-9a-f]/gi, ''), 'hex');

function detached(cms) {
  const [type, wrapper] = parseTlv(cms).children();
  const fields = wrapper
    .children()[0]
    .children()
    .map(({ raw }) => raw);
  return der.sequence(type.raw, encodeTlv(0xa0, der.sequence(...fields.with(2, der.sequence(der.oid(CMS_DATA))))));
}

export const signature = {
  mutator: mutateTlv,
  seeds() {
    const authentication = new AuthenticationPki();
    const chip = issueSignatureCard(pki).chip();
    const holder = pki.issueHolder('Erika Specimen', { key });
    const certificates = [holder.certificate, pki.authority.certificate];
    return [
      ...Object.values(SIGNATURE_MAKERS).flatMap(({ descriptors }) => (descriptors ? [hex(descriptors)] : [])),
      ...[authentication.authority, authentication.terminal].map(({ certificate }) => certificate),
      hex('5A0D D276000100 0102030405060708 5F2005 4572696B61'),
      encodeLogRecord(at, 'terminal', 'document', 1),
      detached(signCms(holder, CMS_DATA, data, { certificates })),
      pki.rootKeys,
      chip.atr,
    ];
  },
  run: (input) =>
    withEach(
      input,
      describeSignatureCardFile,
      ...[parseAtr, parseDescriptors, parseGlobalData, parseRootKeys].map(only),
      (signature) => verifyCardSignature({ data, signature }, { trust, at }),
    ),
};
