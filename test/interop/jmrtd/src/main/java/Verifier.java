import java.io.ByteArrayInputStream;
import java.math.BigInteger;
import java.security.MessageDigest;
import java.security.PublicKey;
import java.security.Signature;
import java.security.interfaces.ECPublicKey;
import java.util.Arrays;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import javax.crypto.Cipher;
import javax.crypto.SecretKey;
import javax.crypto.spec.IvParameterSpec;
import net.sf.scuba.tlv.TLVInputStream;
import org.bouncycastle.asn1.ASN1Encodable;
import org.bouncycastle.asn1.ASN1Integer;
import org.bouncycastle.asn1.ASN1Sequence;
import org.bouncycastle.asn1.ASN1Set;
import org.bouncycastle.asn1.x509.SubjectPublicKeyInfo;
import org.bouncycastle.cert.X509CertificateHolder;
import org.bouncycastle.cms.CMSSignedData;
import org.bouncycastle.cms.SignerInformation;
import org.bouncycastle.cms.jcajce.JcaSimpleSignerInfoVerifierBuilder;
import org.bouncycastle.crypto.Digest;
import org.bouncycastle.crypto.engines.RSAEngine;
import org.bouncycastle.crypto.signers.ISO9796d2Signer;
import org.bouncycastle.crypto.util.DigestFactory;
import org.bouncycastle.crypto.util.PublicKeyFactory;
import org.bouncycastle.jcajce.provider.asymmetric.util.EC5Util;
import org.bouncycastle.math.ec.ECPoint;
import org.bouncycastle.operator.jcajce.JcaContentVerifierProviderBuilder;
import org.jmrtd.Util;
import org.jmrtd.lds.SODFile;
import org.jmrtd.protocol.PACECAMResult;
import org.jmrtd.protocol.PACEGMMappingResult;

/** The checks that JMRTD leaves to its caller, made with Bouncy Castle. */
final class Verifier {
  private static final String ID_PK_ECDH = "0.4.0.127.0.7.2.2.1.2";

  private final X509CertificateHolder csca;

  Verifier(String cscaInBase64) throws Exception {
    csca = new X509CertificateHolder(Base64.getDecoder().decode(cscaInBase64));
  }

  /** A file without its outer tag and length. */
  static byte[] content(byte[] file) throws Exception {
    TLVInputStream stream = new TLVInputStream(new ByteArrayInputStream(file));
    stream.readTag();
    stream.readLength();
    return stream.readValue();
  }

  Map<String, Boolean> signedData(byte[] contentInfo) throws Exception {
    CMSSignedData signed = new CMSSignedData(contentInfo);
    SignerInformation signer = signed.getSignerInfos().iterator().next();
    X509CertificateHolder certificate =
        signed.getCertificates().getMatches(null).stream().filter(signer.getSID()::match).findFirst().orElseThrow();
    boolean issued = certificate.isSignatureValid(new JcaContentVerifierProviderBuilder().build(csca));
    return Map.of(
        "signature", signer.verify(new JcaSimpleSignerInfoVerifierBuilder().build(certificate)),
        "chain", issued && certificate.getIssuer().equals(csca.getSubject()));
  }

  static List<Integer> matchingGroups(SODFile sod, Map<Integer, byte[]> groups) throws Exception {
    MessageDigest digest = MessageDigest.getInstance(sod.getDigestAlgorithm());
    return groups.keySet().stream()
        .filter(group -> Arrays.equals(digest.digest(groups.get(group)), sod.getDataGroupHashes().get(group)))
        .toList();
  }

  /** The hash with which ISO 9796-2 verifies, or "invalid". Bouncy Castle compares the trailer with the hash. */
  static String withRecovery(PublicKey key, byte[] challenge, byte[] signature) throws Exception {
    List<Digest> digests =
        List.of(
            DigestFactory.createSHA1(),
            DigestFactory.createSHA224(),
            DigestFactory.createSHA256(),
            DigestFactory.createSHA384(),
            DigestFactory.createSHA512());
    for (Digest digest : digests) {
      ISO9796d2Signer signer = new ISO9796d2Signer(new RSAEngine(), digest, digest.getDigestSize() == 20);
      signer.init(false, PublicKeyFactory.createKey(key.getEncoded()));
      try {
        signer.updateWithRecoveredMessage(signature);
      } catch (Exception anotherTrailerOrKey) {
        continue;
      }
      signer.update(challenge, 0, challenge.length);
      if (signer.verifySignature(signature)) {
        return "RSA " + digest.getAlgorithmName();
      }
    }
    return "invalid";
  }

  static String plainEcdsa(PublicKey key, String oid, byte[] challenge, byte[] signature) throws Exception {
    Signature verifier = Signature.getInstance(oid, "BC");
    verifier.initVerify(key);
    verifier.update(challenge);
    return verifier.verify(signature) ? "ECDSA" : "invalid";
  }

  /** ICAO 9303-11 §4.4.3.5.2. JMRTD decrypts the data with a wrong IV, so it is decrypted again here. */
  static boolean mapping(PACECAMResult result, byte[] cardSecurity, BigInteger keyId) throws Exception {
    SecretKey ksEnc = result.getWrapper().getEncryptionKey();
    byte[] ones = new byte[16];
    Arrays.fill(ones, (byte) 0xff);
    Cipher block = Cipher.getInstance("AES/ECB/NoPadding");
    block.init(Cipher.ENCRYPT_MODE, ksEnc);
    Cipher chain = Cipher.getInstance("AES/CBC/NoPadding");
    chain.init(Cipher.DECRYPT_MODE, ksEnc, new IvParameterSpec(block.doFinal(ones)));
    BigInteger data = new BigInteger(1, Util.unpad(chain.doFinal(result.getEncryptedChipAuthenticationData())));

    ECPublicKey mappingKey = (ECPublicKey) ((PACEGMMappingResult) result.getMappingResult()).getPICCMappingPublicKey();
    ECPoint expected = EC5Util.convertPoint(mappingKey.getParams(), mappingKey.getW());
    return expected.getCurve().decodePoint(staticKey(cardSecurity, keyId)).multiply(data).equals(expected);
  }

  private static byte[] staticKey(byte[] cardSecurity, BigInteger keyId) throws Exception {
    for (ASN1Encodable entry : ASN1Set.getInstance(new CMSSignedData(cardSecurity).getSignedContent().getContent())) {
      ASN1Sequence info = ASN1Sequence.getInstance(entry);
      if (info.getObjectAt(0).toString().equals(ID_PK_ECDH) && new ASN1Integer(keyId).equals(info.getObjectAt(2))) {
        return SubjectPublicKeyInfo.getInstance(info.getObjectAt(1)).getPublicKeyData().getBytes();
      }
    }
    throw new IllegalStateException("EF.CardSecurity has no key " + keyId);
  }
}
