package codec;

import java.lang.reflect.Array;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.sql.Timestamp;
import java.util.ArrayList;
import java.util.Base64;
import java.util.Collection;
import java.util.Date;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.IntStream;

/** Reports in TAP, and says what the natural JSON of an object is, by asking the object. */
final class Checks {
    interface Body {
        void run() throws Exception;
    }

    private Checks() {
    }

    static void check(String name, Body body) {
        try {
            body.run();
            System.out.println("ok " + name);
        } catch (Exception | AssertionError e) {
            String reason = e.toString().replaceAll("\\R", " ");
            System.out.println("not ok " + name + " # " + reason.substring(0, Math.min(reason.length(), 3000)));
        }
    }

    static void expect(boolean condition, Object explanation) {
        if (!condition) {
            throw new AssertionError(explanation);
        }
    }

    static void expectEqual(Object expected, Object actual) {
        expect(Objects.equals(expected, actual), "expected " + expected + ", got " + actual);
    }

    static void expectNatural(Object value, Object json) {
        if (!isNatural(value, json)) {
            throw new AssertionError(json + " is not the JSON of " + value + " (" + value.getClass().getName() + ")");
        }
    }

    private static boolean isNatural(Object value, Object json) {
        Object plain = plain(value);
        if (plain instanceof Number number) {
            return isSameNumber(number, json);
        }
        if (plain instanceof Map<?, ?> map) {
            return json instanceof Map<?, ?> members && members.size() == map.size()
                    && map.entrySet().stream().allMatch(entry -> hasMember(members, entry));
        }
        if (plain instanceof Collection<?> collection) {
            return json instanceof List<?> items && items.size() == collection.size() && hasItems(items, collection);
        }
        return Objects.equals(plain, json);
    }

    private static boolean hasMember(Map<?, ?> members, Map.Entry<?, ?> entry) {
        String key = String.valueOf(plain(entry.getKey()));
        return members.containsKey(key) && isNatural(entry.getValue(), members.get(key));
    }

    /** Set.of() iterates in one order and is serialized in another. */
    private static boolean hasItems(List<?> items, Collection<?> collection) {
        if (collection instanceof Set && collection.getClass().getName().contains("Immutable")) {
            return collection.stream().allMatch(value -> items.stream().anyMatch(item -> isNatural(value, item)));
        }
        List<?> values = new ArrayList<>(collection);
        return IntStream.range(0, items.size()).allMatch(i -> isNatural(values.get(i), items.get(i)));
    }

    private static boolean isSameNumber(Number number, Object json) {
        if (number instanceof Double || number instanceof Float) {
            if (!Double.isFinite(number.doubleValue())) {
                return number.toString().equals(json);
            }
            return json instanceof Number digits && number.doubleValue()
                    == (number instanceof Float ? Float.parseFloat(digits.toString()) : Double.parseDouble(digits.toString()));
        }
        if (number instanceof BigDecimal decimal) {
            return json instanceof Number && decimal.compareTo(new BigDecimal(json.toString())) == 0;
        }
        return json instanceof Number && new BigInteger(number.toString()).toString().equals(json.toString());
    }

    /** Null, a boolean, a number, a string, a collection or a map. */
    private static Object plain(Object value) {
        if (value == null || value instanceof Boolean || value instanceof Number || value instanceof Collection
                || value instanceof Map) {
            return value;
        }
        if (value instanceof byte[] bytes) {
            return Base64.getEncoder().encodeToString(bytes);
        }
        if (value instanceof char[] chars) {
            return new String(chars);
        }
        if (value.getClass().isArray()) {
            return IntStream.range(0, Array.getLength(value)).mapToObj(i -> Array.get(value, i)).toList();
        }
        if (value instanceof Date date) {
            return (date instanceof Timestamp ? date : new Date(date.getTime())).toInstant().toString();
        }
        if (value instanceof AtomicBoolean flag) {
            return flag.get();
        }
        if (value instanceof AtomicReference<?> reference) {
            return plain(reference.get());
        }
        return value instanceof Enum<?> constant ? constant.name() : value.toString();
    }
}
