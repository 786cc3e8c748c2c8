import java.io.ByteArrayInputStream;
import java.security.KeyFactory;
import java.security.PrivateKey;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import org.jmrtd.cert.CVCertificateFactorySpi;
import org.jmrtd.cert.CardVerifiableCertificate;

/** An inspection system's CV certificates, from the trust point down, and its PKCS #8 key. All are in base64. */
final class Terminal {
  List<String> chain;
  String key;
  String keyType;

  List<CardVerifiableCertificate> certificates() throws Exception {
    List<CardVerifiableCertificate> certificates = new ArrayList<>();
    for (String certificate : chain) {
      var bytes = new ByteArrayInputStream(Base64.getDecoder().decode(certificate));
      certificates.add((CardVerifiableCertificate) new CVCertificateFactorySpi().engineGenerateCertificate(bytes));
    }
    return certificates;
  }

  PrivateKey privateKey() throws Exception {
    return KeyFactory.getInstance(keyType).generatePrivate(new PKCS8EncodedKeySpec(Base64.getDecoder().decode(key)));
  }
}
