package codec;

import static codec.Checks.check;
import static codec.Checks.expect;
import static codec.Checks.expectEqual;
import static codec.Checks.expectNatural;
import static codec.Format.JAVA;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Supplier;

/** The JDK's own serialization is the judge. Arguments: the driver, and a seed. */
final class JdkTest {
    private final Codec codec;
    private final Values values;

    private JdkTest(Codec codec, Values values) {
        this.codec = codec;
        this.values = values;
    }

    public static void main(String[] arguments) throws Exception {
        var test = new JdkTest(new Codec(arguments[0]), new Values(Long.parseLong(arguments[1])));
        test.rendersTheJdksClasses();
        test.rendersAnAppsClasses();
        test.writesWhatJavaReads();
        test.keepsTheTypeOfANumber();
        test.splitsAndSplices();
    }

    private void checkRendering(String kind, int rounds, Supplier<List<Object>> samples) {
        check("we render " + kind + ", and write them out again unchanged", () -> {
            for (int i = 0; i < rounds; i++) {
                for (Object value : samples.get()) {
                    byte[] stream = JAVA.write(value);
                    expectNatural(value, codec.render(stream));
                    expect(Arrays.equals(stream, codec.rewrite(stream)), "the bytes changed: " + value.getClass());
                }
            }
        });
    }

    private void rendersTheJdksClasses() {
        checkRendering("numbers", 200, values::numbers);
        checkRendering("strings, enums, UUIDs and locales", 200, values::texts);
        checkRendering("dates and java.time", 200, values::times);
        checkRendering("arrays", 30, values::arrays);
        checkRendering("lists, sets and queues", 30, () -> values.collections(values::scalar));
        checkRendering("maps", 30, () -> values.maps(values::scalar));
        checkRendering("nested and shared values", 100, () -> List.of(values.nested()));
        check("a BigDecimal keeps its digits and its scale", () -> {
            for (int i = 0; i < 500; i++) {
                var decimal = BigDecimal.valueOf(values.integer(), (int) (values.integer() % 30));
                expectEqual(decimal.toString(), codec.renderText(JAVA.write(decimal)));
            }
        });
    }

    private void rendersAnAppsClasses() throws Exception {
        Shapes.all().forEach((json, value) -> check("we render " + json.substring(0, Math.min(json.length(), 40)), () -> {
            byte[] stream = JAVA.write(value);
            expectEqual(Shapes.expand(json), codec.renderText(stream));
            expect(Arrays.equals(stream, codec.rewrite(stream)), "the bytes changed");
        }));
    }

    private void writesWhatJavaReads() {
        check("Java reads what we write as equal, with keys in order", () -> {
            for (int i = 0; i < 1500; i++) {
                Object value = values.json(3);
                Object read = JAVA.read(codec.encode(JAVA, value));
                expectEqual(value, read);
                expectEqual(value.getClass(), read.getClass());
                expectEqual(value.toString(), read.toString());
            }
        });
        check("our bytes are the JDK's", () -> {
            for (Object value : List.of("rob", "\0é😀".repeat(9000), 1, 1L << 40, 0.5, true, new ArrayList<>(List.of(1, "a")))) {
                expect(Arrays.equals(JAVA.write(value), codec.encode(JAVA, value)), value.getClass());
            }
        });
        check("200 levels go both ways", () -> {
            Object value = "core";
            for (int i = 0; i < 200; i++) {
                value = i % 2 == 0 ? new ArrayList<>(List.of(value)) : new LinkedHashMap<>(Map.of("k", value));
            }
            expectEqual(value, JAVA.read(codec.encode(JAVA, value)));
            expectNatural(value, codec.render(JAVA.write(value)));
        });
    }

    private void keepsTheTypeOfANumber() {
        Object[][] storedSentAndRead = {
            {1L, 2, 2L}, {(short) 1, -32768, (short) -32768}, {(short) 1, 32768, 32768}, {(byte) 1, 127, (byte) 127},
            {1, 1L << 31, 1L << 31}, {1, 2.0, 2}, {1, 2.5, 2.5}, {1.5, 2, 2.0}, {1.5, Long.MAX_VALUE, Long.MAX_VALUE},
            {1.5f, 0.1, 0.1f}, {1.5f, 0.123456789, 0.123456789}, {1.5f, 1e300, 1e300}, {"1", 2, 2}, {true, 1, 1}, {'c', 1, 1},
            {BigInteger.TEN, Long.MIN_VALUE, BigInteger.valueOf(Long.MIN_VALUE)}, {BigInteger.TEN, 0, BigInteger.ZERO},
            {BigInteger.TEN, 0.5, 0.5}, {BigDecimal.ONE, -19.99, new BigDecimal("-19.99")},
            {BigDecimal.ONE, 1.5e-30, new BigDecimal("1.5e-30")}, {BigDecimal.ONE, 3, new BigDecimal(3)},
        };
        for (Object[] row : storedSentAndRead) {
            check(row[1] + " replaces a " + row[0].getClass().getSimpleName() + " as a " + row[2].getClass().getSimpleName(),
                    () -> expectEqual(row[2], JAVA.read(codec.encode(JAVA, row[1], JAVA.write(row[0])))));
        }
        check("an AtomicLong stays one",
                () -> expectEqual(5L, ((AtomicLong) JAVA.read(codec.encode(JAVA, 5, JAVA.write(new AtomicLong())))).get()));
    }

    private void splitsAndSplices() {
        check("values that share references survive a split into streams and a splice", () -> {
            for (int i = 0; i < 100; i++) {
                Object list = values.nested();
                expectEqual(codec.render(JAVA.write(list)), codec.render(codec.splitAndSplice(JAVA.write(list))));
                expectEqual(((List<?>) list).size(), ((List<?>) JAVA.read(codec.splitAndSplice(JAVA.write(list)))).size());
            }
        });
        check("so do an app's own classes", () -> {
            var all = new ArrayList<>(Shapes.all().values());
            Object read = JAVA.read(codec.splitAndSplice(JAVA.write(all)));
            expectEqual(codec.renderText(JAVA.write(all)), codec.renderText(JAVA.write(read)));
        });
    }
}
