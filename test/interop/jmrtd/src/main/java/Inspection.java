import java.io.ByteArrayInputStream;
import java.math.BigInteger;
import java.security.PublicKey;
import java.security.SecureRandom;
import java.security.spec.AlgorithmParameterSpec;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import net.sf.scuba.smartcards.CardFileInputStream;
import net.sf.scuba.smartcards.CardService;
import net.sf.scuba.smartcards.CardServiceException;
import org.bouncycastle.asn1.ASN1Sequence;
import org.bouncycastle.asn1.x509.AlgorithmIdentifier;
import org.jmrtd.BACKey;
import org.jmrtd.DefaultFileSystem;
import org.jmrtd.PACEKeySpec;
import org.jmrtd.PassportService;
import org.jmrtd.lds.ActiveAuthenticationInfo;
import org.jmrtd.lds.CVCAFile;
import org.jmrtd.lds.CardAccessFile;
import org.jmrtd.lds.ChipAuthenticationInfo;
import org.jmrtd.lds.ChipAuthenticationPublicKeyInfo;
import org.jmrtd.lds.LDSFileUtil;
import org.jmrtd.lds.PACEDomainParameterInfo;
import org.jmrtd.lds.PACEInfo;
import org.jmrtd.lds.SODFile;
import org.jmrtd.lds.SecurityInfo;
import org.jmrtd.lds.icao.DG14File;
import org.jmrtd.lds.icao.DG15File;
import org.jmrtd.protocol.EACCAResult;
import org.jmrtd.protocol.PACECAMResult;
import org.jmrtd.protocol.PACEResult;
import org.jmrtd.protocol.ReadBinaryAPDUSender;

/** One reading of a chip with JMRTD. What it finds goes into the report, for the test to judge. */
final class Inspection {
  /** With a CAN, PACE uses it in place of the MRZ. The CSCA is in base64. With a terminal, DG3 and DG4 are read. */
  static final class Job {
    String documentNumber;
    String dateOfBirth;
    String dateOfExpiry;
    String can;
    String csca;
    boolean extendedLength;
    boolean sfi;
    Terminal terminal;
  }

  private static final int BLOCK_SIZE = PassportService.DEFAULT_MAX_BLOCKSIZE;

  private final CardService card;
  private final Job job;
  private final Map<String, Object> report;
  private final PassportService service;
  private final Verifier verifier;
  private PACEResult pace;
  private EACCAResult chipAuthentication;

  Inspection(CardService card, Job job, Map<String, Object> report) throws Exception {
    this.card = card;
    this.job = job;
    this.report = report;
    int maxLength =
        job.extendedLength ? PassportService.EXTENDED_MAX_TRANCEIVE_LENGTH : PassportService.NORMAL_MAX_TRANCEIVE_LENGTH;
    service = new PassportService(card, maxLength, maxLength, BLOCK_SIZE, job.sfi, true);
    verifier = new Verifier(job.csca);
  }

  void run() throws Exception {
    service.open();
    gainAccess();
    byte[] sodBytes = read(PassportService.EF_SOD);
    SODFile sod = new SODFile(new ByteArrayInputStream(sodBytes));
    report.put("sod", verifier.signedData(Verifier.content(sodBytes)));

    Map<Integer, byte[]> groups = new TreeMap<>();
    Collection<SecurityInfo> infos = List.of();
    if (sod.getDataGroupHashes().containsKey(14)) {
      infos = new DG14File(new ByteArrayInputStream(read(PassportService.EF_DG14))).getSecurityInfos();
      authenticateChip(infos);
    }
    if (job.terminal != null) {
      authenticateTerminal();
    }
    for (int group : sod.getDataGroupHashes().keySet()) {
      if (job.terminal != null || (group != 3 && group != 4)) {
        groups.put(group, read(LDSFileUtil.lookupFIDByDataGroupNumber(group)));
      }
    }
    report.put("matchingGroups", Verifier.matchingGroups(sod, groups));
    if (groups.containsKey(15)) {
      authenticateActively(new DG15File(new ByteArrayInputStream(groups.get(15))).getPublicKey(), infos);
    }
    report.put("content", Content.decode(read(PassportService.EF_COM), groups));
  }

  private void gainAccess() throws Exception {
    BACKey mrz = new BACKey(job.documentNumber, job.dateOfBirth, job.dateOfExpiry);
    Collection<SecurityInfo> offered = readCardAccess();
    List<PACEInfo> variants = only(PACEInfo.class, offered);
    if (variants.isEmpty()) {
      service.sendSelectApplet(false);
      service.doBAC(mrz);
      report.put("access", "BAC");
      return;
    }
    PACEInfo info = variants.get(variants.size() - 1);
    List<PACEDomainParameterInfo> explicit = only(PACEDomainParameterInfo.class, offered);
    AlgorithmParameterSpec parameters =
        explicit.isEmpty() ? PACEInfo.toParameterSpec(info.getParameterId()) : curveOf(explicit.get(0));
    PACEKeySpec password = job.can == null ? PACEKeySpec.createMRZKey(mrz) : PACEKeySpec.createCANKey(job.can);
    pace = service.doPACE(password, info.getObjectIdentifier(), parameters, info.getParameterId());
    report.put("access", info.getProtocolOIDString());
    if (pace instanceof PACECAMResult mapping) {
      checkMapping(mapping, info.getParameterId());
    }
    service.sendSelectApplet(true);
  }

  private Collection<SecurityInfo> readCardAccess() throws Exception {
    try {
      return new CardAccessFile(service.getInputStream(PassportService.EF_CARD_ACCESS, BLOCK_SIZE)).getSecurityInfos();
    } catch (CardServiceException absent) {
      return List.of();
    }
  }

  /** JMRTD's own accessor throws for every PACEDomainParameterInfo, so its decoder is called directly. */
  private static AlgorithmParameterSpec curveOf(PACEDomainParameterInfo info) {
    ASN1Sequence fields = ASN1Sequence.getInstance(info.getDERObject());
    return PACEDomainParameterInfo.toECParameterSpec(AlgorithmIdentifier.getInstance(fields.getObjectAt(1)));
  }

  /** PassportService would ask for EF.CardSecurity in the clear, so it is read through a file system of its own. */
  private void checkMapping(PACECAMResult result, BigInteger keyId) throws Exception {
    DefaultFileSystem files = new DefaultFileSystem(new ReadBinaryAPDUSender(card), false);
    files.setWrapper(service.getWrapper());
    files.selectFile(PassportService.EF_CARD_SECURITY);
    byte[] bytes = new CardFileInputStream(BLOCK_SIZE, files).readAllBytes();
    report.put("cardSecurity", verifier.signedData(bytes));
    report.put("mappingProved", Verifier.mapping(result, bytes, keyId));
  }

  /** Uses the key with the highest identifier. The files that are read afterwards prove the new session keys. */
  private void authenticateChip(Collection<SecurityInfo> infos) throws Exception {
    ChipAuthenticationPublicKeyInfo key = null;
    for (ChipAuthenticationPublicKeyInfo other : only(ChipAuthenticationPublicKeyInfo.class, infos)) {
      key = key == null || other.getKeyId().compareTo(key.getKeyId()) > 0 ? other : key;
    }
    for (ChipAuthenticationInfo info : only(ChipAuthenticationInfo.class, infos)) {
      if (Objects.equals(info.getKeyId(), key.getKeyId())) {
        chipAuthentication =
            service.doEACCA(key.getKeyId(), info.getObjectIdentifier(), key.getObjectIdentifier(), key.getSubjectPublicKey());
        report.put("chipAuthentication", info.getProtocolOIDString());
      }
    }
  }

  /** The chain starts at the trust point that JMRTD finds in EF.CVCA. */
  private void authenticateTerminal() throws Exception {
    var trustPoint = new CVCAFile(service.getInputStream(PassportService.EF_CVCA, BLOCK_SIZE)).getCAReference();
    report.put("trustPoint", trustPoint.getName());
    var chain = job.terminal.certificates();
    var key = job.terminal.privateKey();
    if (pace == null) {
      service.doEACTA(trustPoint, chain, key, null, chipAuthentication, job.documentNumber);
    } else {
      service.doEACTA(trustPoint, chain, key, null, chipAuthentication, pace);
    }
    report.put("terminalAuthentication", chain.get(chain.size() - 1).getSigAlgName());
  }

  private void authenticateActively(PublicKey key, Collection<SecurityInfo> infos) throws Exception {
    byte[] challenge = new byte[8];
    new SecureRandom().nextBytes(challenge);
    byte[] signature = service.doAA(key, null, null, challenge).getResponse();
    List<ActiveAuthenticationInfo> announced = only(ActiveAuthenticationInfo.class, infos);
    report.put(
        "activeAuthentication",
        announced.isEmpty()
            ? Verifier.withRecovery(key, challenge, signature)
            : Verifier.plainEcdsa(key, announced.get(0).getSignatureAlgorithmOID(), challenge, signature));
  }

  private byte[] read(short fid) throws Exception {
    return service.getInputStream(fid, BLOCK_SIZE).readAllBytes();
  }

  static <T> List<T> only(Class<T> type, Collection<SecurityInfo> infos) {
    List<T> found = new ArrayList<>();
    infos.stream().filter(type::isInstance).map(type::cast).forEach(found::add);
    return found;
  }
}
