import com.hazelcast.nio.ObjectDataInput;
import com.hazelcast.nio.ObjectDataOutput;
import com.hazelcast.nio.serialization.DataSerializable;
import java.io.Externalizable;
import java.io.IOException;
import java.io.ObjectInput;
import java.io.ObjectOutput;
import java.io.Serializable;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.time.DayOfWeek;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.OffsetDateTime;
import java.util.AbstractMap;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Date;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.LinkedList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import org.springframework.session.MapSession;

/** Attributes of every kind that either format writes in a way of its own. */
final class Zoo {
    record Item(String name, int count) implements Serializable {}

    public static final class External implements Externalizable {
        private String text;

        public External() {}

        External(String text) {
            this.text = text;
        }

        @Override
        public void writeExternal(ObjectOutput out) throws IOException {
            out.writeInt(1);
            out.writeObject(text);
        }

        @Override
        public void readExternal(ObjectInput in) throws IOException, ClassNotFoundException {
            in.readInt();
            text = (String) in.readObject();
        }

        @Override
        public boolean equals(Object other) {
            return other instanceof External external && text.equals(external.text);
        }

        @Override
        public int hashCode() {
            return text.hashCode();
        }
    }

    /** Only its class knows where its bytes end. */
    static final class Opaque implements DataSerializable, Serializable {
        private int number;

        Opaque() {}

        Opaque(int number) {
            this.number = number;
        }

        @Override
        public void writeData(ObjectDataOutput out) throws IOException {
            out.writeInt(number);
        }

        @Override
        public void readData(ObjectDataInput in) throws IOException {
            number = in.readInt();
        }
    }

    private Zoo() {}

    static Map<String, Object> attributes() {
        Map<String, Object> all = new HashMap<>();
        addScalars(all);
        addArrays(all);
        addCollections(all);
        Item shared = new Item("tea", 2);
        all.put("item", shared);
        all.put("sameItem", shared);
        all.put("items", new ArrayList<>(List.of(shared, new Item("milk", 1), "text")));
        if (!Boolean.getBoolean("session-serializer")) { // which gives such a value no known end
            all.put("external", new External("outside"));
        }
        all.put("name\0with a NUL", "hidden");
        return all;
    }

    private static void addScalars(Map<String, Object> all) {
        all.put("string", "caf\u00e9 \ud83d\ude00 \0");
        all.put("boolean", true);
        all.put("byte", (byte) -1);
        all.put("char", 'x');
        all.put("short", (short) -2);
        all.put("int", -3);
        all.put("long", 1L << 40);
        all.put("float", 1.5f);
        all.put("double", -2.25);
        all.put("bigInteger", new BigInteger("-123456789012345678901234567890"));
        all.put("bigDecimal", new BigDecimal("128.50"));
        all.put("uuid", UUID.fromString("00112233-4455-6677-8899-aabbccddeeff"));
        all.put("date", new Date(86_400_000));
        all.put("instant", Instant.ofEpochSecond(1, 2));
        all.put("localDate", LocalDate.of(2024, 2, 29));
        all.put("localTime", LocalTime.of(23, 59, 1, 5));
        all.put("wholeHour", LocalTime.of(7, 0));
        all.put("localDateTime", LocalDateTime.of(2024, 2, 29, 12, 30));
        all.put("offsetDateTime", OffsetDateTime.parse("2024-02-29T12:30:15+05:30"));
        all.put("enum", DayOfWeek.FRIDAY);
        all.put("class", String.class);
    }

    private static void addArrays(Map<String, Object> all) {
        all.put("bytes", new byte[] {1, -2});
        all.put("booleans", new boolean[] {true, false});
        all.put("chars", new char[] {'a', 'b'});
        all.put("shorts", new short[] {1, -2});
        all.put("ints", new int[] {1, -2});
        all.put("longs", new long[] {1, -2});
        all.put("floats", new float[] {0.5f});
        all.put("doubles", new double[] {0.25});
        all.put("strings", new String[] {"a", null});
        all.put("objects", new Object[] {"a", 1, null});
    }

    private static void addCollections(Map<String, Object> all) {
        all.put("arrayList", new ArrayList<>(List.of(1, new ArrayList<>(List.of("deep")))));
        all.put("linkedList", new LinkedList<>(List.of(1, 2)));
        all.put("copyOnWrite", new CopyOnWriteArrayList<>(List.of(1, 2)));
        all.put("immutable", List.of(1, 2));
        all.put("hashSet", new HashSet<>(List.of(1, 2)));
        all.put("linkedSet", new LinkedHashSet<>(List.of(2, 1)));
        TreeSet<Integer> reversed = new TreeSet<>(Collections.reverseOrder());
        reversed.addAll(List.of(1, 2));
        all.put("treeSet", reversed);
        all.put("hashMap", new HashMap<>(Map.of("a", 1L)));
        all.put("linkedMap", new LinkedHashMap<>(Map.of("a", new Item("tea", 3))));
        all.put("treeMap", new TreeMap<>(Map.of("a", 1, "b", 2)));
        all.put("concurrentMap", new ConcurrentHashMap<>(Map.of("a", 1)));
        all.put("entry", new AbstractMap.SimpleEntry<>("a", 1));
    }

    /** The names of the attributes that are no longer equal, or of the same class. */
    static List<String> differences(MapSession session) {
        List<String> names = new ArrayList<>();
        attributes().forEach((name, expected) -> {
            Object found = session.getAttribute(name);
            if (!Objects.deepEquals(expected, found) || expected.getClass() != found.getClass()) {
                names.add(name);
            }
        });
        if (!Boolean.getBoolean("session-serializer")
                && session.getAttribute("item") != session.getAttribute("sameItem")) {
            names.add("the shared reference");
        }
        return names;
    }
}
