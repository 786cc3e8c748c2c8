import java.awt.image.BufferedImage;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.Arrays;
import java.util.Base64;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import javax.imageio.ImageIO;
import org.jmrtd.lds.ImageInfo;
import org.jmrtd.lds.LDSFileUtil;
import org.jmrtd.lds.icao.COMFile;
import org.jmrtd.lds.icao.DG11File;
import org.jmrtd.lds.icao.DG12File;
import org.jmrtd.lds.icao.DG1File;
import org.jmrtd.lds.icao.DG2File;
import org.jmrtd.lds.icao.DG3File;
import org.jmrtd.lds.icao.DG4File;
import org.jmrtd.lds.icao.DG5File;
import org.jmrtd.lds.icao.DG7File;
import org.jmrtd.lds.icao.MRZInfo;
import org.jmrtd.lds.iso19794.FaceInfo;
import org.jmrtd.lds.iso19794.FingerImageInfo;
import org.jmrtd.lds.iso19794.FingerInfo;
import org.jmrtd.lds.iso19794.IrisBiometricSubtypeInfo;
import org.jmrtd.lds.iso19794.IrisInfo;
import org.jmrtd.lds.iso39794.FaceImageDataBlock;
import org.jmrtd.lds.iso39794.FingerImageDataBlock;
import org.jmrtd.lds.iso39794.IrisImageDataBlock;

/** What JMRTD's parsers, and Java's JPEG decoder, make of the files. */
final class Content {
  static Map<String, Object> decode(byte[] com, Map<Integer, byte[]> groups) throws Exception {
    Map<String, Object> content = new LinkedHashMap<>();
    int[] tags = new COMFile(new ByteArrayInputStream(com)).getTagList();
    content.put("com", Arrays.stream(tags).map(LDSFileUtil::lookupDataGroupNumberByTag).toArray());
    for (Map.Entry<Integer, byte[]> group : groups.entrySet()) {
      content.put("dg" + group.getKey(), decode(group.getKey(), new ByteArrayInputStream(group.getValue())));
    }
    return content;
  }

  private static Object decode(int group, InputStream file) throws Exception {
    return switch (group) {
      case 1 -> zone(new DG1File(file).getMRZInfo());
      case 2 -> face(new DG2File(file));
      case 3 -> new DG3File(file).getSubRecords().stream().map(Content::finger).toList();
      case 4 -> new DG4File(file).getSubRecords().stream().map(Content::iris).toList();
      case 5 -> image(new DG5File(file).getImages().get(0));
      case 7 -> image(new DG7File(file).getImages().get(0));
      case 11 -> person(new DG11File(file));
      case 12 -> document(new DG12File(file));
      default -> null;
    };
  }

  private static Object zone(MRZInfo zone) {
    return List.of(zone.getDocumentNumber(), zone.getPrimaryIdentifier(), zone.getDateOfBirth(), zone.getDateOfExpiry());
  }

  private static Object face(DG2File file) throws Exception {
    Object record = file.getSubRecords().get(0);
    return record instanceof FaceInfo older
        ? image(older.getFaceImageInfos().get(0))
        : image(((FaceImageDataBlock) record).getRepresentationBlocks().get(0));
  }

  private static Object finger(Object record) {
    if (record instanceof FingerInfo older) {
      FingerImageInfo finger = older.getFingerImageInfos().get(0);
      return List.of(finger.getPosition(), base64(finger.getImageInputStream()));
    }
    var finger = ((FingerImageDataBlock) record).getRepresentationBlocks().get(0);
    return List.of(finger.getPosition().getCode(), base64(finger.getImageInputStream()));
  }

  private static Object iris(Object record) {
    if (record instanceof IrisInfo older) {
      IrisBiometricSubtypeInfo eye = older.getIrisBiometricSubtypeInfos().get(0);
      return List.of(eye.getBiometricSubtype(), base64(eye.getIrisImageInfos().get(0).getImageInputStream()));
    }
    var eye = ((IrisImageDataBlock) record).getRepresentationBlocks().get(0);
    return List.of(eye.getEyeLabelCode().getCode(), base64(eye.getImageInputStream()));
  }

  private static String base64(InputStream image) {
    try {
      return Base64.getEncoder().encodeToString(image.readAllBytes());
    } catch (IOException failure) {
      throw new UncheckedIOException(failure);
    }
  }

  private static Object image(ImageInfo info) throws Exception {
    byte[] bytes = info.getImageInputStream().readAllBytes();
    BufferedImage image = ImageIO.read(new ByteArrayInputStream(bytes));
    return Map.of("type", info.getMimeType(), "bytes", bytes.length, "width", image.getWidth());
  }

  private static Object person(DG11File file) {
    return List.of(file.getNameOfHolder(), file.getOtherNames(), file.getFullDateOfBirth(), file.getPlaceOfBirth());
  }

  private static Object document(DG12File file) {
    return List.of(file.getIssuingAuthority(), file.getDateOfIssue());
  }
}
