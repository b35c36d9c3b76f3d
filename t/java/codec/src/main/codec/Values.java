package codec;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.net.URI;
import java.sql.Timestamp;
import java.time.*;
import java.util.*;
import java.util.concurrent.*;
import java.util.concurrent.atomic.*;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** Random values from a seed. */
final class Values {
    private static final int[] TRICKY = "\0\t\n\u001f\"\\/ \u007f\u0080é\u07ff\u0800€\u2028\uffff😀".codePoints().toArray();
    private static final List<String> ZONES = new ArrayList<>(new TreeSet<>(ZoneId.getAvailableZoneIds()));
    private static final List<Locale> LOCALES =
            Stream.of(Locale.getAvailableLocales()).sorted(Comparator.comparing(Locale::toString)).toList();

    private final Random random;

    Values(long seed) {
        random = new Random(seed);
    }

    <T> T oneOf(List<T> choices) {
        return choices.get(random.nextInt(choices.size()));
    }

    <T> List<T> several(Supplier<T> supplier) {
        return new ArrayList<>(Stream.generate(supplier).limit(oneOf(List.of(0, 1, 1, 2, 3, 5, 14))).toList());
    }

    String text() {
        var text = new StringBuilder();
        for (int left = random.nextInt(500) == 0 ? 70000 : random.nextInt(24); left > 0; left--) {
            text.appendCodePoint(random.nextInt(4) == 0 ? TRICKY[random.nextInt(TRICKY.length)] : 'a' + random.nextInt(26));
        }
        return text.toString();
    }

    /** Short enough for Jackson. */
    String key() {
        String text = text();
        return text.length() > 100 ? "@class" : text;
    }

    /** Of every magnitude, and often at the edge of a type. */
    long integer() {
        return random.nextInt(5) == 0 ? (Long.MAX_VALUE >> 8 * random.nextInt(8)) + random.nextInt(2)
                : random.nextLong() >> random.nextInt(64);
    }

    double real() {
        double bits = Double.longBitsToDouble(random.nextLong());
        return oneOf(List.of(Double.isFinite(bits) ? bits : 0, random.nextInt() / 100.0, (double) integer()));
    }

    /** What JSON can say, as the classes that it is stored as. */
    Object json(int depth) {
        long integer = integer();
        return switch (random.nextInt(depth > 0 ? 7 : 4)) {
            case 0 -> text();
            case 1 -> random.nextBoolean();
            case 2 -> integer == (int) integer ? (Object) (int) integer : (Object) integer;
            case 3 -> real();
            case 4 -> several(() -> jsonOrNull(depth - 1));
            default -> {
                var map = new LinkedHashMap<String, Object>();
                several(this::key).forEach(key -> map.put(key.replace('\0', '0'), jsonOrNull(depth - 1)));
                yield map;
            }
        };
    }

    private Object jsonOrNull(int depth) {
        return random.nextInt(10) == 0 ? null : json(depth);
    }

    List<Object> numbers() {
        var big = new BigInteger(random.nextInt(400), random).multiply(BigInteger.valueOf(integer()));
        return List.of((byte) integer(), (short) integer(), (int) integer(), integer(), real(), (float) real(),
                Float.intBitsToFloat(random.nextInt()), Double.NaN, Float.NEGATIVE_INFINITY, Double.MIN_VALUE, big,
                new BigDecimal(big, random.nextInt(160) - 20), BigDecimal.valueOf(integer(), random.nextInt(30) - 3),
                new AtomicInteger((int) integer()), new AtomicLong(integer()));
    }

    List<Object> texts() {
        return List.of(text(), (char) random.nextInt(0xD800), new StringBuilder(text()), new StringBuffer(text()),
                text().toCharArray(), new UUID(integer(), random.nextLong()), oneOf(LOCALES),
                Locale.forLanguageTag(oneOf(List.of("de-Latn", "und-CH", "en-US-u-ca-buddhist", "sr-Cyrl-RS-x-a"))),
                oneOf(List.of(TimeUnit.values())), URI.create("https://example.com/a?b#c"), Currency.getInstance("EUR"));
    }

    List<Object> times() {
        int nanos = oneOf(List.of(0, random.nextInt(1000) * 1000000, random.nextInt(1000000) * 1000, random.nextInt(1000000000)));
        var instant = Instant.ofEpochSecond(integer() >> 9, nanos);
        var date = LocalDate.ofEpochDay(integer() >> 25);
        var time = LocalTime.of(random.nextInt(24), random.nextInt(2) * 31, random.nextInt(2) * 7, nanos);
        var offset = ZoneOffset.ofTotalSeconds(oneOf(List.of(0, 3600, -34200, random.nextInt(-64800, 64800))));
        var zone = ZoneId.of(oneOf(ZONES));
        return List.of(instant, Instant.MIN, Instant.MAX, date, time, date.atTime(time), offset, zone, time.atOffset(offset),
                date.atTime(time).atOffset(offset), date.atTime(time).atZone(zone), date.atTime(time).atZone(offset),
                Year.from(date), YearMonth.from(date), MonthDay.from(date), Duration.ofSeconds(integer(), nanos),
                Duration.ofSeconds(60 * random.nextInt(-2, 2), nanos), Period.ZERO,
                Period.of((int) integer(), random.nextInt(3) - 1, random.nextInt(3)), new Date(integer()),
                new java.sql.Date(integer()), Timestamp.from(Instant.ofEpochSecond(integer() >> 12, nanos)));
    }

    List<Object> arrays() {
        byte[] bytes = new byte[random.nextInt(40)];
        random.nextBytes(bytes);
        return List.of(bytes, random.ints(random.nextInt(5)).toArray(), new long[] {integer()}, new short[] {-1, 2},
                new double[] {real()}, new float[] {0.1f}, new boolean[] {true, false}, new int[][] {{1}, {}, null},
                several(this::text).toArray(String[]::new), new AtomicBoolean(random.nextBoolean()),
                new AtomicReference<>(text()));
    }

    /** Every kind of list, set and queue, of the given elements or of strings where they must sort. */
    List<Object> collections(Supplier<Object> element) {
        List<Object> any = several(element);
        List<String> words = several(this::text);
        var withNulls = new ArrayList<>(any);
        withNulls.add(null);
        var reversed = new TreeSet<String>(Comparator.reverseOrder());
        reversed.addAll(words);
        var fromMap = Collections.<String>newSetFromMap(new LinkedHashMap<>());
        fromMap.addAll(words);
        var keys = ConcurrentHashMap.<String>newKeySet();
        keys.addAll(words);
        var ring = new ArrayBlockingQueue<>(3, false, List.<Object>of(1, 2, 3));
        ring.remove();
        ring.add(element.get());
        return List.of(withNulls, new LinkedList<>(withNulls), new Vector<>(withNulls), new Stack<>(), new ArrayDeque<>(any),
                Arrays.asList(withNulls.toArray()), withNulls.toArray(), List.copyOf(any), withNulls.stream().toList(),
                Set.copyOf(words), new HashSet<>(words), new LinkedHashSet<>(words), new TreeSet<>(words), reversed,
                new PriorityQueue<>(words), EnumSet.of(DayOfWeek.MONDAY, DayOfWeek.SUNDAY), Collections.emptyList(),
                Collections.emptySet(), Collections.emptyNavigableSet(), Collections.singleton(element.get()),
                Collections.singletonList(element.get()), Collections.nCopies(3, element.get()), fromMap,
                Collections.unmodifiableList(any), Collections.unmodifiableCollection(new LinkedList<>(any)),
                Collections.unmodifiableNavigableSet(reversed), Collections.synchronizedList(any),
                Collections.checkedList(words, String.class), Collections.asLifoQueue(new ArrayDeque<>(any)),
                new CopyOnWriteArrayList<>(withNulls), new CopyOnWriteArraySet<>(words), keys, ring,
                new ConcurrentSkipListSet<>(words), new ConcurrentLinkedQueue<>(any), new ConcurrentLinkedDeque<>(any),
                new LinkedBlockingQueue<>(any), new LinkedBlockingDeque<>(any), new LinkedTransferQueue<>(any),
                new PriorityBlockingQueue<>(words));
    }

    List<Object> maps(Supplier<Object> element) {
        var map = new LinkedHashMap<String, Object>();
        several(this::key).forEach(key -> map.put(key, element.get()));
        var properties = new Properties();
        properties.putAll(map);
        var oddKeys = new HashMap<Object, Object>(Map.of(integer(), 1, true, 2, UUID.randomUUID(), 3));
        oddKeys.put(null, null);
        return List.of(map, oddKeys, properties, new HashMap<>(map), new TreeMap<>(map), new Hashtable<>(map),
                new IdentityHashMap<>(map), Map.copyOf(map), new EnumMap<>(Map.of(Month.MAY, element.get())),
                Collections.emptyMap(), Collections.emptySortedMap(), Collections.singletonMap(key(), element.get()),
                Collections.unmodifiableMap(map), Collections.synchronizedSortedMap(new TreeMap<>(map)),
                Collections.checkedMap(map, String.class, Object.class), new ConcurrentHashMap<>(map),
                new ConcurrentSkipListMap<>(map));
    }

    Object scalar() {
        List<Function<Values, List<Object>>> kinds = List.of(Values::numbers, Values::texts, Values::times, Values::arrays);
        return oneOf(oneOf(kinds).apply(this));
    }

    /** Collections within collections, drawing on a few values, so that many are shared. */
    Object nested() {
        List<Object> pool = new ArrayList<>(List.of(scalar(), scalar(), scalar()));
        for (int i = 0; i < 2; i++) {
            pool.add(oneOf(collections(() -> oneOf(pool))));
            pool.add(oneOf(maps(() -> oneOf(pool))));
        }
        return pool;
    }
}
