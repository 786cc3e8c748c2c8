import { ok } from 'node:assert';

async function idgate({ at, list, root, sod, count }) {
  const pki = await import('#pki');
  return () => {
    const policy = { at, vouched: 'nothing', pins: [pki.parseCertificate(root)] };
    const { items } = pki.admitTrust(pki.readTrustFile(list), policy);
    const trust = new pki.TrustStore(pki.trustMaterialOf([['list', items]]));
    const [signer] = pki.parseSignedData(pki.readTlv(sod).value).certificates;
    const { chain } = pki.validateCertificate(signer, { trust, at, profile: pki.DOCUMENT_SIGNER });
    ok(trust.material.anchors.length === count && chain.status === 'passed');
  };
}

async function pkijs({ list, count }) {
  const { fromBER } = await import('asn1js');
  const { Certificate, ContentInfo, SignedData } = await import('pkijs');
  const decode = (bytes) => fromBER(bytes, { maxNodes: Infinity }).result;
  return () => {
    const { encapContentInfo } = new SignedData({ schema: new ContentInfo({ schema: decode(list) }).content });
    // asn1js has already decoded what the octet string holds, and need not do it twice.
    const { eContent } = encapContentInfo;
    const content = eContent.valueBlock.value[0] ?? decode(eContent.getValue());
    const certificates = content.valueBlock.value[1].valueBlock.value.map((schema) => new Certificate({ schema }));
    ok(certificates.length === count && certificates.every(({ subject }) => subject.typesAndValues.length > 0));
  };
}

export const CONTENDERS = { idgate, pkijs };
