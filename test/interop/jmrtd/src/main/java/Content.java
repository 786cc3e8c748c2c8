import java.awt.image.BufferedImage;
import java.io.ByteArrayInputStream;
import java.io.InputStream;
import java.util.Arrays;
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
import org.jmrtd.lds.icao.DG5File;
import org.jmrtd.lds.icao.DG7File;
import org.jmrtd.lds.icao.MRZInfo;
import org.jmrtd.lds.iso19794.FaceInfo;
import org.jmrtd.lds.iso39794.FaceImageDataBlock;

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
