import com.google.gson.Gson;
import com.sun.management.OperatingSystemMXBean;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.lang.management.ManagementFactory;
import java.lang.management.ThreadMXBean;
import java.security.Security;
import java.util.HashMap;
import java.util.Map;
import java.util.logging.LogManager;
import org.bouncycastle.jce.provider.BouncyCastleProvider;

/** JMRTD as a contender of the benchmarks. Each line of input is an order, which is answered by "REPORT ms". */
public final class Bench {
  interface Job {
    /** Throws unless the answer is right. */
    void run() throws Exception;
  }

  /** The first order under a name brings its setting, and has the job run once. */
  static final class Order {
    String name;
    PassiveAuthentication.Setting passive;
    Reading.Setting reading;
    double leastMs;
  }

  private static final ThreadMXBean THREADS = ManagementFactory.getThreadMXBean();
  private static final OperatingSystemMXBean SYSTEM =
      ManagementFactory.getPlatformMXBean(OperatingSystemMXBean.class);

  public static void main(String[] arguments) throws Exception {
    Security.insertProviderAt(new BouncyCastleProvider(), 1);
    RepeatableRandom.install();
    LogManager.getLogManager().reset();
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    Map<String, Job> jobs = new HashMap<>();
    Gson json = new Gson();
    for (String line; (line = input.readLine()) != null; ) {
      Order order = json.fromJson(line, Order.class);
      if (jobs.containsKey(order.name)) {
        System.out.println("REPORT " + repeat(jobs.get(order.name), order.leastMs));
        continue;
      }
      Job job =
          order.passive != null
              ? new PassiveAuthentication(order.passive)
              : new Reading(order.reading, new Peer(input));
      jobs.put(order.name, job);
      long start = SYSTEM.getProcessCpuTime();
      job.run();
      System.out.println("REPORT " + (SYSTEM.getProcessCpuTime() - start) / 1e6);
    }
  }

  /** The time of this thread alone: the compiler and the garbage collector are not charged to JMRTD. */
  private static double repeat(Job job, double leastMs) throws Exception {
    long start = THREADS.getCurrentThreadCpuTime();
    int count = 0;
    double spentMs = 0;
    while (spentMs < leastMs) {
      job.run();
      count++;
      spentMs = (THREADS.getCurrentThreadCpuTime() - start) / 1e6;
    }
    return spentMs / count;
  }

  static void must(boolean condition, String what) {
    if (!condition) {
      throw new IllegalStateException("JMRTD gave a wrong answer: " + what);
    }
  }
}
