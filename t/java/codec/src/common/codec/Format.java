package codec;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** The ways in which a Spring app stores a value. */
enum Format {
    JAVA,
    JSON,
    /** JSON as PostgreSQL's jsonb returns it: shorter keys first, and of two equal keys the last. */
    JSONB,
    /** JSON with any class, not only those that Spring Security allows. */
    OPEN_JSON,
    PLAIN_JSON;

    /** Those that Spring Session's guide describes. */
    static final List<Format> USUAL = List.of(JAVA, JSON, JSONB);

    /** The number of its sps_serializer_t. */
    int serializer() {
        return this == JAVA ? 0 : this == PLAIN_JSON ? 2 : 1;
    }

    byte[] write(Object value) throws IOException {
        if (this != JAVA) {
            var mapper = this == OPEN_JSON ? Generation.OPEN : this == PLAIN_JSON ? Generation.PLAIN : Generation.TYPED;
            return stored(mapper.writeValueAsBytes(value));
        }
        var bytes = new ByteArrayOutputStream();
        try (var out = new ObjectOutputStream(bytes)) {
            out.writeObject(value);
        }
        return bytes.toByteArray();
    }

    Object read(byte[] bytes) throws IOException, ClassNotFoundException {
        if (this != JAVA) {
            var mapper = this == OPEN_JSON ? Generation.OPEN : this == PLAIN_JSON ? Generation.PLAIN : Generation.TYPED;
            return mapper.readValue(stored(bytes), Object.class);
        }
        return new ObjectInputStream(new ByteArrayInputStream(bytes)).readObject();
    }

    private byte[] stored(byte[] json) throws IOException {
        if (this != JSONB) {
            return json;
        }
        Object tree = reorder(Generation.PLAIN.readValue(json, Object.class));
        return Generation.PLAIN.writerWithDefaultPrettyPrinter().writeValueAsBytes(tree);
    }

    private static Object reorder(Object json) {
        if (json instanceof List<?> list) {
            return list.stream().map(Format::reorder).toList();
        }
        if (json instanceof Map<?, ?> map) {
            var order = Comparator.<String>comparingInt(key -> key.getBytes(UTF_8).length).thenComparing(key -> key);
            var sorted = new TreeMap<String, Object>(order);
            map.forEach((key, value) -> sorted.put((String) key, reorder(value)));
            return sorted;
        }
        return json;
    }
}
