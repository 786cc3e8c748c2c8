// Bouncy Castle's answers, one line for each: a function's name, and its arguments in hex.
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.security.Security;
import java.util.Arrays;
import org.bouncycastle.cert.X509CertificateHolder;
import org.bouncycastle.cms.CMSProcessableByteArray;
import org.bouncycastle.cms.CMSSignedData;
import org.bouncycastle.cms.SignerInformation;
import org.bouncycastle.cms.jcajce.JcaSimpleSignerInfoVerifierBuilder;
import org.bouncycastle.crypto.BufferedBlockCipher;
import org.bouncycastle.crypto.digests.RIPEMD160Digest;
import org.bouncycastle.crypto.digests.SHA1Digest;
import org.bouncycastle.crypto.engines.DESEngine;
import org.bouncycastle.crypto.engines.DESedeEngine;
import org.bouncycastle.crypto.engines.RSAEngine;
import org.bouncycastle.crypto.macs.ISO9797Alg3Mac;
import org.bouncycastle.crypto.modes.CBCBlockCipher;
import org.bouncycastle.crypto.paddings.ISO7816d4Padding;
import org.bouncycastle.crypto.paddings.PaddedBufferedBlockCipher;
import org.bouncycastle.crypto.params.KeyParameter;
import org.bouncycastle.crypto.signers.ISO9796d2Signer;
import org.bouncycastle.crypto.util.PrivateKeyFactory;
import org.bouncycastle.crypto.util.PublicKeyFactory;
import org.bouncycastle.jce.provider.BouncyCastleProvider;
import org.bouncycastle.util.encoders.Hex;

public class Oracle {
  public static void main(String[] ignored) throws Exception {
    Security.addProvider(new BouncyCastleProvider());
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      String[] words = line.split(" ", -1);
      byte[][] args = Arrays.stream(words).skip(1).map(Hex::decode).toArray(byte[][]::new);
      byte[] answer = call(words[0], args);
      System.out.println(answer == null ? "no" : Hex.toHexString(answer));
    }
  }

  static byte[] call(String name, byte[][] a) throws Exception {
    return switch (name) {
      case "verify-cms" -> verifyCms(a[0], a[1]);
      case "recover-sha1", "recover-ripemd160" -> recover(iso9796(name), a[0], a[1], a[2]);
      case "sign-sha1", "sign-ripemd160" -> sign(iso9796(name), a[0], a[1]);
      case "rsa-private" -> rsaPrivate(a[0], a[1]);
      case "retail-mac" -> retailMac(a[0], a[1]);
      case "decrypt" -> decrypt(a[0], a[1]);
      default -> throw new IllegalArgumentException(name);
    };
  }

  /** The signer's certificate. */
  static byte[] verifyCms(byte[] cms, byte[] data) throws Exception {
    CMSSignedData signed = new CMSSignedData(new CMSProcessableByteArray(data), cms);
    SignerInformation signer = signed.getSignerInfos().iterator().next();
    for (X509CertificateHolder certificate : signed.getCertificates().getMatches(null)) {
      if (signer.getSID().match(certificate)
          && signer.verify(new JcaSimpleSignerInfoVerifierBuilder().setProvider("BC").build(certificate))) {
        return certificate.getEncoded();
      }
    }
    return null;
  }

  static ISO9796d2Signer iso9796(String name) {
    return new ISO9796d2Signer(new RSAEngine(), name.endsWith("sha1") ? new SHA1Digest() : new RIPEMD160Digest(), true);
  }

  static byte[] recover(ISO9796d2Signer signer, byte[] spki, byte[] signature, byte[] rest) throws Exception {
    signer.init(false, PublicKeyFactory.createKey(spki));
    try {
      signer.updateWithRecoveredMessage(signature);
    } catch (org.bouncycastle.crypto.InvalidCipherTextException malformed) {
      return null;
    }
    signer.update(rest, 0, rest.length);
    return signer.verifySignature(signature) ? signer.getRecoveredMessage() : null;
  }

  static byte[] sign(ISO9796d2Signer signer, byte[] pkcs8, byte[] message) throws Exception {
    signer.init(true, PrivateKeyFactory.createKey(pkcs8));
    signer.update(message, 0, message.length);
    return signer.generateSignature();
  }

  static byte[] rsaPrivate(byte[] pkcs8, byte[] block) throws Exception {
    RSAEngine rsa = new RSAEngine();
    rsa.init(false, PrivateKeyFactory.createKey(pkcs8));
    return rsa.processBlock(block, 0, block.length);
  }

  static byte[] retailMac(byte[] key, byte[] data) {
    ISO9797Alg3Mac mac = new ISO9797Alg3Mac(new DESEngine(), new ISO7816d4Padding());
    mac.init(new KeyParameter(key));
    mac.update(data, 0, data.length);
    byte[] output = new byte[8];
    mac.doFinal(output, 0);
    return output;
  }

  static byte[] decrypt(byte[] key, byte[] data) throws Exception {
    BufferedBlockCipher cipher =
        new PaddedBufferedBlockCipher(CBCBlockCipher.newInstance(new DESedeEngine()), new ISO7816d4Padding());
    cipher.init(false, new KeyParameter(key));
    byte[] output = new byte[data.length];
    int length = cipher.processBytes(data, 0, data.length, output, 0);
    return Arrays.copyOf(output, length + cipher.doFinal(output, length));
  }
}
