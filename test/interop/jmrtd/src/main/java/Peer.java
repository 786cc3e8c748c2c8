import com.google.gson.Gson;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.UncheckedIOException;
import java.security.Security;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.logging.LogManager;
import net.sf.scuba.smartcards.CardService;
import net.sf.scuba.smartcards.CommandAPDU;
import net.sf.scuba.smartcards.ResponseAPDU;
import org.bouncycastle.jce.provider.BouncyCastleProvider;

/**
 * JMRTD as a reader whose card is at the other end of a pipe. For each job, a line of JSON on standard input, it
 * writes "APDU hex" lines, each answered by a line of hex, and then "REPORT json".
 */
public class Peer extends CardService {
  private final BufferedReader input;

  Peer(BufferedReader input) {
    this.input = input;
  }

  public static void main(String[] arguments) throws IOException {
    // JMRTD's integrated mapping works only with Bouncy Castle as the first provider.
    Security.insertProviderAt(new BouncyCastleProvider(), 1);
    LogManager.getLogManager().reset();
    Peer card = new Peer(new BufferedReader(new InputStreamReader(System.in)));
    Gson json = new Gson();
    for (String line; (line = card.input.readLine()) != null; ) {
      Map<String, Object> report = new LinkedHashMap<>();
      try {
        new Inspection(card, json.fromJson(line, Inspection.Job.class), report).run();
      } catch (Exception failure) {
        report.put("error", describe(failure));
      }
      System.out.println("REPORT " + json.toJson(report));
    }
  }

  private static String describe(Throwable failure) {
    return failure.getCause() == null ? failure.toString() : failure + " <- " + describe(failure.getCause());
  }

  @Override
  public ResponseAPDU transmit(CommandAPDU command) {
    System.out.println("APDU " + HexFormat.of().formatHex(command.getBytes()));
    try {
      return new ResponseAPDU(HexFormat.of().parseHex(input.readLine()));
    } catch (IOException failure) {
      throw new UncheckedIOException(failure);
    }
  }

  @Override
  public void open() {}

  @Override
  public boolean isOpen() {
    return true;
  }

  @Override
  public byte[] getATR() {
    return new byte[0];
  }

  @Override
  public void close() {}

  @Override
  public boolean isConnectionLost(Exception failure) {
    return false;
  }
}
