import java.io.ByteArrayInputStream;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import net.sf.scuba.smartcards.CommandAPDU;
import net.sf.scuba.smartcards.ResponseAPDU;
import org.jmrtd.BACKey;
import org.jmrtd.PACEKeySpec;
import org.jmrtd.PassportService;
import org.jmrtd.lds.CardAccessFile;
import org.jmrtd.lds.ChipAuthenticationInfo;
import org.jmrtd.lds.ChipAuthenticationPublicKeyInfo;
import org.jmrtd.lds.PACEInfo;
import org.jmrtd.lds.icao.COMFile;
import org.jmrtd.lds.icao.DG14File;

/**
 * A whole reading: PACE, chip authentication, the files and passive authentication. The first ones go to the chip and
 * are recorded; the later ones replay those, so that neither the chip nor the pipe is timed.
 */
final class Reading implements Bench.Job {
  static final class Setting extends PassiveAuthentication.Setting {
    String dateOfBirth;
    String dateOfExpiry;
    int recordings;
  }

  private record Exchange(byte[] command, byte[] answer) {}

  private final class Tape extends Peer {
    private final List<Exchange> exchanges = new ArrayList<>();
    private final long seed = count;
    private int position;

    Tape() {
      super(null);
    }

    @Override
    public ResponseAPDU transmit(CommandAPDU command) {
      if (position == exchanges.size()) {
        exchanges.add(new Exchange(command.getBytes(), chip.transmit(command).getBytes()));
      }
      Exchange exchange = exchanges.get(position++);
      Bench.must(Arrays.equals(exchange.command(), command.getBytes()), "a command is not the recorded one");
      return new ResponseAPDU(exchange.answer());
    }
  }

  private static final int BLOCK_SIZE = PassportService.DEFAULT_MAX_BLOCKSIZE;
  private static final int MAX_LENGTH = PassportService.NORMAL_MAX_TRANCEIVE_LENGTH;

  private final Setting setting;
  private final Peer chip;
  private final PassiveAuthentication passive;
  private final List<Tape> tapes = new ArrayList<>();
  private int count;

  Reading(Setting setting, Peer chip) {
    this.setting = setting;
    this.chip = chip;
    passive = new PassiveAuthentication(setting);
  }

  @Override
  public void run() throws Exception {
    Tape tape = tapes.size() < setting.recordings ? blankTape() : tapes.get(count % tapes.size());
    count++;
    tape.position = 0;
    RepeatableRandom.restart(tape.seed);
    read(new PassportService(tape, MAX_LENGTH, MAX_LENGTH, BLOCK_SIZE, true, true));
  }

  /** The very first is not kept, because Bouncy Castle draws further random numbers while it sets itself up. */
  private Tape blankTape() {
    Tape tape = new Tape();
    if (count > 0) {
      tapes.add(tape);
    }
    System.out.println("CHIP");
    return tape;
  }

  private void read(PassportService service) throws Exception {
    service.open();
    CardAccessFile cardAccess = new CardAccessFile(service.getInputStream(PassportService.EF_CARD_ACCESS, BLOCK_SIZE));
    PACEInfo pace = Inspection.only(PACEInfo.class, cardAccess.getSecurityInfos()).get(0);
    BACKey mrz = new BACKey(setting.documentNumber, setting.dateOfBirth, setting.dateOfExpiry);
    var parameters = PACEInfo.toParameterSpec(pace.getParameterId());
    service.doPACE(PACEKeySpec.createMRZKey(mrz), pace.getObjectIdentifier(), parameters, pace.getParameterId());
    service.sendSelectApplet(true);

    new COMFile(service.getInputStream(PassportService.EF_COM, BLOCK_SIZE));
    byte[] sod = bytes(service, PassportService.EF_SOD);
    byte[] dg14Bytes = bytes(service, PassportService.EF_DG14);
    DG14File dg14 = new DG14File(new ByteArrayInputStream(dg14Bytes));
    var key = Inspection.only(ChipAuthenticationPublicKeyInfo.class, dg14.getSecurityInfos()).get(0);
    var info = Inspection.only(ChipAuthenticationInfo.class, dg14.getSecurityInfos()).get(0);
    service.doEACCA(key.getKeyId(), info.getObjectIdentifier(), key.getObjectIdentifier(), key.getSubjectPublicKey());

    byte[] dg1 = bytes(service, PassportService.EF_DG1);
    passive.check(sod, Map.of(1, dg1, 2, bytes(service, PassportService.EF_DG2), 14, dg14Bytes), dg14);
  }

  private static byte[] bytes(PassportService service, short fid) throws Exception {
    return service.getInputStream(fid, BLOCK_SIZE).readAllBytes();
  }
}
