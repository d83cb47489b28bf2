import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Random;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** A JIT workload: formats, parses, prices, groups and sorts batches of orders. The output is the same on every run. */
public final class Orders {
    private static final int BATCHES = 10;
    private static final int ORDERS_PER_BATCH = 15000;
    private static final Pattern LINE = Pattern.compile("([^,]+),([^,]+),(\\d+),(\\d+),(\\d)");
    private static final Random RANDOM = new Random(1);
    private static final List<Discount> DISCOUNTS =
        List.of(cents -> cents, new PercentOff(10), new Voucher(500), new PercentOff(25));

    private interface Discount {
        int apply(int cents);
    }

    private record PercentOff(int percent) implements Discount {
        public int apply(int cents) {
            return cents - cents * percent / 100;
        }
    }

    private record Voucher(int value) implements Discount {
        public int apply(int cents) {
            return Math.max(0, cents - value);
        }
    }

    private record Order(String customer, String item, int cents) {}

    private record Account(String customer, long cents, String items) {}

    private static String randomLine() {
        return "customer-" + RANDOM.nextInt(3000) + ",item-" + Integer.toString(RANDOM.nextInt(400), 36)
            + "," + (1 + RANDOM.nextInt(9)) + "," + RANDOM.nextInt(10000) + "," + RANDOM.nextInt(DISCOUNTS.size());
    }

    private static Order parseOrder(String line) {
        Matcher fields = LINE.matcher(line);
        if (!fields.matches()) {
            throw new IllegalArgumentException(line);
        }
        int cents = Integer.parseInt(fields.group(3)) * Integer.parseInt(fields.group(4));
        Discount discount = DISCOUNTS.get(Integer.parseInt(fields.group(5)));
        return new Order(fields.group(1), fields.group(2).toUpperCase(Locale.ROOT), discount.apply(cents));
    }

    private static Account summarize(List<Order> own) {
        return new Account(
            own.get(0).customer(),
            own.stream().mapToLong(Order::cents).sum(),
            own.stream().map(Order::item).distinct().collect(Collectors.joining(" ")));
    }

    public static void main(String[] args) {
        int checksum = 0;
        for (int batch = 0; batch < BATCHES; batch++) {
            List<Order> orders = new ArrayList<>();
            for (int i = 0; i < ORDERS_PER_BATCH; i++) {
                orders.add(parseOrder(randomLine()));
            }
            orders.sort(Comparator.comparing(Order::item).thenComparingInt(Order::cents));
            String report = orders.stream().collect(Collectors.groupingBy(Order::customer)).values().stream()
                .map(Orders::summarize)
                .sorted(Comparator.comparingLong(Account::cents).reversed().thenComparing(Account::customer))
                .map(Account::toString)
                .collect(Collectors.joining("\n"));
            checksum = checksum * 31 + report.hashCode();
        }
        System.out.println(checksum);
    }
}
