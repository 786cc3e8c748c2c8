import java.security.Provider;
import java.security.SecureRandomSpi;
import java.security.Security;
import java.util.Random;

/** Makes every SecureRandom repeat itself, so that a reading can be replayed. For the benchmarks only. */
public final class RepeatableRandom extends SecureRandomSpi {
  private static final Random STREAM = new Random();

  static void install() {
    Provider provider = new Provider("Repeatable", "1", "A seeded stream") {};
    provider.put("SecureRandom.Repeatable", RepeatableRandom.class.getName());
    Security.insertProviderAt(provider, 1);
  }

  static void restart(long seed) {
    STREAM.setSeed(seed);
  }

  @Override
  protected void engineSetSeed(byte[] seed) {}

  @Override
  protected void engineNextBytes(byte[] bytes) {
    STREAM.nextBytes(bytes);
  }

  @Override
  protected byte[] engineGenerateSeed(int length) {
    byte[] seed = new byte[length];
    STREAM.nextBytes(seed);
    return seed;
  }
}
