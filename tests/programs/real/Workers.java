import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;

/** Hot threads that meet safepoints, collections, and the faults behind null checks and stack overflow. */
public class Workers {
    private static final ConcurrentHashMap<Integer, Long> TOTALS = new ConcurrentHashMap<>();

    private static long work(int seed) {
        long sum = 0;
        for (int i = 1; i <= 1_000_000; i++) {
            int[] cell = i % 250_000 == 0 ? null : new int[] {i, seed};
            try {
                sum = sum * 31 + cell[0] * cell[1];
            } catch (NullPointerException e) {
                System.gc();
            }
            if (i % 100 == 0) {
                TOTALS.merge(i % 7, (long) seed, Long::sum);
            }
        }
        return sum;
    }

    private static int descend(int depth) {
        return descend(depth + 1) + 1;
    }

    public static void main(String[] arguments) throws Exception {
        var pool = Executors.newFixedThreadPool(4);
        List<Future<Long>> results = new ArrayList<>();
        for (int seed : List.of(1, 2, 3, 4)) {
            results.add(pool.submit(() -> work(seed)));
        }
        for (var result : results) {
            System.out.println(result.get());
        }
        pool.shutdown();
        System.out.println(TOTALS);
        try {
            descend(0);
        } catch (StackOverflowError e) {
            System.out.println("done");
        }
    }
}
