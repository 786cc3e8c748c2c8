import java.io.ByteArrayInputStream;
import java.security.MessageDigest;
import java.security.PublicKey;
import java.security.Signature;
import java.security.cert.X509Certificate;
import java.security.spec.MGF1ParameterSpec;
import java.security.spec.PSSParameterSpec;
import java.util.Base64;
import java.util.HashMap;
import java.util.Map;
import java.util.TreeMap;
import org.jmrtd.lds.SODFile;
import org.jmrtd.lds.icao.DG14File;
import org.jmrtd.lds.icao.DG1File;
import org.jmrtd.lds.icao.DG2File;
import org.jmrtd.lds.iso19794.FaceInfo;

/** The least that an application of JMRTD does: the signature, the hashes, and DG1, DG2 and DG14 decoded. */
final class PassiveAuthentication implements Bench.Job {
  /** The files are in base64. */
  static class Setting {
    String sod;
    Map<Integer, String> groups;
    String documentNumber;
    int portraitBytes;
    /** Keeps a signer's key, and with it the tables that Bouncy Castle computes for it. */
    boolean keepsSigners;
  }

  private final Setting setting;
  private final byte[] sod;
  private final Map<Integer, byte[]> groups = new TreeMap<>();
  private final Map<X509Certificate, PublicKey> keys = new HashMap<>();

  PassiveAuthentication(Setting setting) {
    this.setting = setting;
    sod = Base64.getDecoder().decode(setting.sod);
    setting.groups.forEach((number, file) -> groups.put(number, Base64.getDecoder().decode(file)));
  }

  @Override
  public void run() throws Exception {
    check(sod, groups, new DG14File(new ByteArrayInputStream(groups.get(14))));
  }

  void check(byte[] sodBytes, Map<Integer, byte[]> files, DG14File dg14) throws Exception {
    SODFile file = new SODFile(new ByteArrayInputStream(sodBytes));
    Bench.must(isSigned(file), "the signature");
    Bench.must(Verifier.matchingGroups(file, files).size() == groups.size(), "the hashes");

    String number = new DG1File(new ByteArrayInputStream(files.get(1))).getMRZInfo().getDocumentNumber();
    FaceInfo face = (FaceInfo) new DG2File(new ByteArrayInputStream(files.get(2))).getSubRecords().get(0);
    byte[] portrait = face.getFaceImageInfos().get(0).getImageInputStream().readAllBytes();
    Bench.must(number.equals(setting.documentNumber) && portrait.length == setting.portraitBytes, "the data");
    Bench.must(!dg14.getSecurityInfos().isEmpty(), "DG14");
  }

  /** getEContent compares the message digest. */
  private boolean isSigned(SODFile file) throws Exception {
    X509Certificate signer = file.getDocSigningCertificate();
    String algorithm = file.getDigestEncryptionAlgorithm();
    Signature signature = Signature.getInstance(algorithm.contains("PSS") ? "RSASSA-PSS" : algorithm, "BC");
    if (algorithm.contains("PSS")) {
      String digest = file.getSignerInfoDigestAlgorithm();
      int saltLength = MessageDigest.getInstance(digest).getDigestLength();
      signature.setParameter(new PSSParameterSpec(digest, "MGF1", new MGF1ParameterSpec(digest), saltLength, 1));
    }
    signature.initVerify(
        setting.keepsSigners ? keys.computeIfAbsent(signer, X509Certificate::getPublicKey) : signer.getPublicKey());
    signature.update(file.getEContent());
    return signature.verify(file.getEncryptedDigest());
  }
}
