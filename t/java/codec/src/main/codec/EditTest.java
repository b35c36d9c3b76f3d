package codec;

import static codec.Checks.check;
import static codec.Checks.expect;
import static codec.Checks.expectEqual;
import static codec.Format.JAVA;

import com.google.common.collect.ImmutableList;
import java.io.Serializable;
import java.math.BigDecimal;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.util.*;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import org.hibernate.collection.spi.PersistentBag;
import org.springframework.security.core.userdetails.User;

/** An app reads an object, changes its JSON and sends that back. Java has to get what it would have made itself. */
final class EditTest {
    enum State {
        OPEN,
        GIFT,
        GONE
    }

    static class Line implements Serializable {
        public String product;
        public int quantity = 1;
        public BigDecimal price = new BigDecimal("19.90");
        public State state = State.OPEN;
        public List<String> tags = new ArrayList<>();

        static Line of(String product) {
            var line = new Line();
            line.product = product;
            return line;
        }
    }

    static class Customer implements Serializable {
        public String username = "alice";
        public String password = Logins.SECRET;
        public String city = "Bern";
    }

    static class Cart implements Serializable {
        public long id = 7;
        public Long version = 1L;
        public char grade = 'a';
        public double weight = 0.5;
        public boolean open = true;
        public String note;
        public UUID key = new UUID(1, 2);
        public LocalDate day = LocalDate.of(2024, 1, 5);
        public LocalDateTime slot = LocalDateTime.of(2024, 1, 5, 10, 30, 1);
        public Instant seen = Instant.ofEpochSecond(1700000000);
        public Date made = new Date(1700000000000L);
        public int[] sizes = {1, 2};
        public List<Line> lines = new ArrayList<>(List.of(Line.of("tea"), Line.of("jam")));
        public Set<Long> favourites = new LinkedHashSet<>(Set.of(5_000_000_000L));
        public Map<Long, Short> stock = new HashMap<>(Map.of(1L, (short) 2));
        public List<Long> empty = new ArrayList<>();
        public List<Customer> customers = new ArrayList<>(List.of(new Customer()));

        Cart() {
            lines.get(0).tags.add("hot");
            lines.get(1).state = State.GIFT;
        }
    }

    record Holder(Object held) implements Serializable {
    }

    static class Order implements Serializable {
        List<Item> items = new ArrayList<>();
    }

    static class Item implements Serializable {
        Order order;
        int count;
    }

    private final Codec codec;
    private final Format format;

    private EditTest(Codec codec, Format format) {
        this.codec = codec;
        this.format = format;
    }

    static void run(Codec codec) {
        for (Format format : List.of(JAVA, Format.OPEN_JSON)) {
            var test = new EditTest(codec, format);
            test.keepsTypes();
            test.refuses();
        }
        var test = new EditTest(codec, JAVA);
        test.keepsCollections();
        test.keepsReferences();
    }

    @SuppressWarnings("unchecked")
    private static <T> T at(Object json, Object... path) {
        for (Object step : path) {
            json = step instanceof Integer index ? ((List<?>) json).get(index) : ((Map<?, ?>) json).get(step);
        }
        return (T) json;
    }

    private static Map<String, Object> map(Object json, Object... path) {
        return at(json, path);
    }

    private static List<Object> list(Object json, Object... path) {
        return at(json, path);
    }

    private static Map<String, Object> copy(Object json, String name, Object value) {
        var copy = new LinkedHashMap<>(map(json));
        copy.put(name, value);
        return copy;
    }

    private Object edit(Object stored, Consumer<Object> change) throws Exception {
        byte[] bytes = format.write(stored);
        Object json = codec.render(bytes);
        change.accept(json);
        return format.read(codec.encode(format, json, bytes));
    }

    /** Jackson names each class, and reads each field as its declared type. */
    private void checkEdit(String name, Consumer<Object> inJson, Consumer<Cart> inJava) {
        check(format + ": an edit " + name, () -> {
            var expected = new Cart();
            inJava.accept(expected);
            expectEqual(Generation.OPEN.writeValueAsString(expected), Generation.OPEN.writeValueAsString(edit(new Cart(), inJson)));
        });
    }

    private void keepsTypes() {
        checkEdit("that changes nothing, as PHP writes it", json -> map(json, "lines", 0).putAll(Map.of("price", 19.9)), cart -> { });
        checkEdit("of a quantity", json -> map(json, "lines", 1).put("quantity", 3), cart -> cart.lines.get(1).quantity = 3);
        checkEdit("of numbers and flags", json -> map(json).putAll(Map.of("id", 8, "version", 2, "weight", 2, "open", false, "grade", "é")), cart -> {
            cart.id = 8;
            cart.version = 2L;
            cart.weight = 2;
            cart.open = false;
            cart.grade = 'é';
        });
        checkEdit("of a price", json -> map(json, "lines", 0).put("price", 5.25), cart -> cart.lines.get(0).price = new BigDecimal("5.25"));
        checkEdit("of times and a UUID", json -> map(json).putAll(Map.of("day", "2024-02-29", "slot", "2025-12-31T23:59:00.5",
                "seen", "1969-03-01T00:00:01Z", "made", "2030-01-01T00:00:00.250Z", "key", new UUID(-3, 4).toString())), cart -> {
            cart.day = LocalDate.of(2024, 2, 29);
            cart.slot = LocalDateTime.parse("2025-12-31T23:59:00.5");
            cart.seen = Instant.parse("1969-03-01T00:00:01Z");
            cart.made = Date.from(Instant.parse("2030-01-01T00:00:00.250Z"));
            cart.key = new UUID(-3, 4);
        });
        checkEdit("to a constant that is stored", json -> map(json, "lines", 0).put("state", "GIFT"), cart -> cart.lines.get(0).state = State.GIFT);
        checkEdit("that adds a line", json -> list(json, "lines").add(0, copy(at(json, "lines", 1), "product", "bun")), cart -> {
            cart.lines.add(0, Line.of("bun"));
            cart.lines.get(0).state = State.GIFT;
        });
        checkEdit("that removes a line and changes another", json -> {
            list(json, "lines").remove(0);
            map(json, "lines", 0).put("quantity", 2);
        }, cart -> {
            cart.lines.remove(0);
            cart.lines.get(0).quantity = 2;
        });
        checkEdit("that reorders", json -> Collections.reverse(list(json, "lines")), cart -> Collections.reverse(cart.lines));
        checkEdit("that fills a list as another line's is", json -> list(json, "lines", 1, "tags").add("new"), cart -> cart.lines.get(1).tags.add("new"));
        checkEdit("of an array, a set and a map", json -> {
            list(json, "sizes").add(3);
            list(json, "favourites").add(6);
            map(json, "stock").put("9", 4);
        }, cart -> {
            cart.sizes = new int[] {1, 2, 3};
            cart.favourites.add(6L);
            cart.stock.put(9L, (short) 4);
        });
        checkEdit("that empties a map as PHP does", json -> map(json).put("stock", List.of()), cart -> cart.stock.clear());
        checkEdit("that sets a field to null", json -> map(json).put("day", null), cart -> cart.day = null);
        checkEdit("beside a hidden password", json -> map(json, "customers", 0).put("city", "Oslo"), cart -> cart.customers.get(0).city = "Oslo");
        if (format == JAVA) {
            checkEdit("of a field that was null", json -> map(json).put("note", "gift"), cart -> cart.note = "gift");
            checkEdit("that keeps a price's scale", json -> map(json, "lines", 0).put("price", 20), cart -> cart.lines.get(0).price = new BigDecimal("20.00"));
        }
        check(format + ": a value with no stored class is data, as ever", () -> {
            Object data = Map.of("@class", "java.util.Date", "id", 1);
            expectEqual(data, format.read(codec.encode(format, data, format.write(new Cart()))));
        });
    }

    private void checkRefusal(String reason, Object stored, Consumer<Object> change) {
        check(format + ": refused: " + reason, () -> {
            try {
                expect(false, "Java got " + edit(stored, change));
            } catch (Codec.Refusal refusal) {
                expect(refusal.getMessage().contains("refused: " + reason), refusal);
            }
        });
    }

    private void refuses() {
        var cart = new Cart();
        checkRefusal("lines[0].quantity does not fit", cart, json -> map(json, "lines", 0).put("quantity", 1.5));
        checkRefusal("lines[1].quantity does not fit", cart, json -> map(json, "lines", 1).put("quantity", 1L << 40));
        checkRefusal("id does not fit", cart, json -> map(json).put("id", "8"));
        checkRefusal("open does not fit", cart, json -> map(json).put("open", null));
        checkRefusal("day does not fit", cart, json -> map(json).put("day", "2023-02-29"));
        checkRefusal("key does not fit", cart, json -> map(json).put("key", "tea"));
        checkRefusal("stock[1] does not fit", cart, json -> map(json, "stock").put("tea", 1));
        checkRefusal("lines[0].state may be an enum", cart, json -> map(json, "lines", 0).put("state", "BOGUS"));
        checkRefusal("empty[0] has a Java type that", cart, json -> list(json, "empty").add(1));
        checkRefusal("lines[2] is a null", cart, json -> list(json, "lines").add(null));
        checkRefusal("extra is not a field", cart, json -> map(json).put("extra", 1));
        checkRefusal("weight is missing", cart, json -> map(json).remove("weight"));
        checkRefusal("customers[0].password is not a field", cart, json -> map(json, "customers", 0).put("password", "x"));
        checkRefusal("customers[1] is new", cart, json -> list(json, "customers").add(copy(at(json, "customers", 0), "username", "bob")));
        checkRefusal("lines[0] has a class that", cart, json -> map(json, "lines", 0).put("@class", "com.example.Gadget"));
        checkRefusal("lines[2] has a class that", cart, json -> list(json, "lines").add(at(json, "customers", 0)));
        checkRefusal("note has a class that", cart, json -> map(json).put("note", at(json, "lines", 0)));
        checkRefusal("the value has a class that", cart, json -> map(json).put("@class", Line.class.getName()));
        checkRefusal("the value is of a class that cannot", new User("alice", "x", Logins.ROLES), json -> map(json).put("username", "admin"));
    }

    private void keepsCollections() {
        var items = new ArrayList<>(List.of(1L, 2L));
        for (Collection<Long> stored : List.<Collection<Long>>of(new LinkedList<>(items), new HashSet<>(items), new ArrayDeque<>(items),
                List.copyOf(items), Arrays.asList(1L, 2L), Collections.unmodifiableList(items), ImmutableList.copyOf(items),
                new java.util.concurrent.ConcurrentLinkedQueue<>(items), new java.util.concurrent.CopyOnWriteArrayList<>(items),
                CollectionTest.loaded(new PersistentBag<>(), "bag", items))) {
            check("an edit adds to a " + stored.getClass().getSimpleName(), () -> {
                Object held = ((Holder) edit(new Holder(stored), json -> list(json, "held").add(3))).held();
                expectEqual(List.of(1L, 2L, 3L), new ArrayList<>((Collection<?>) held));
                expect(stored.getClass().getName().contains("Immutable") || held.getClass() == stored.getClass(), held.getClass());
            });
        }
        var entries = Map.of("a", 1L);
        for (Map<String, Long> stored : List.<Map<String, Long>>of(entries, new LinkedHashMap<>(entries), new Hashtable<>(entries),
                new ConcurrentHashMap<>(entries), Collections.synchronizedMap(new HashMap<>(entries)))) {
            check("an edit adds to a " + stored.getClass().getSimpleName(), () -> expectEqual(new Holder(Map.of("a", 2L, "b", 3L)),
                    edit(new Holder(stored), json -> map(json, "held").putAll(Map.of("a", 2, "b", 3)))));
        }
        var sorted = new Holder(new TreeMap<>(Map.of("a", 1L, "c", 2L)));
        check("an edit changes and removes in a TreeMap", () -> expectEqual(new Holder(Map.of("c", 5L)),
                edit(sorted, json -> map(json).put("held", Map.of("c", 5)))));
        checkRefusal("held is a collection whose", sorted, json -> map(json, "held").put("b", 1));
        checkRefusal("the stored value is too large", new Holder("x".repeat(5 << 20)), json -> map(json).put("held", "y"));
        checkRefusal("held is a collection whose class", new Holder(Set.of(1)), json -> list(json, "held").add(1));
    }

    private void keepsReferences() {
        check("an edit keeps references back to the enclosing object, and gives a new object one", () -> {
            var order = new Order();
            for (int i = 0; i < 2; i++) {
                order.items.add(new Item());
                order.items.get(i).order = order;
                order.items.get(i).count = i;
            }
            var grown = (Order) ((Holder) edit(new Holder(order), json ->
                    list(json, "held", "items").add(copy(at(json, "held", "items", 0), "count", 9)))).held();
            var changed = (Order) edit(order, json -> map(json, "items", 1).put("count", 5));
            expectEqual(List.of(0, 1, 9), grown.items.stream().filter(item -> item.order == grown).map(item -> item.count).toList());
            expectEqual(List.of(0, 5), changed.items.stream().filter(item -> item.order == changed).map(item -> item.count).toList());
        });
        check("an object that is held twice changes only where it was edited", () -> {
            var line = Line.of("tea");
            List<?> lines = (List<?>) edit(new ArrayList<>(List.of(line, line)), json -> map(json, 1).put("quantity", 2));
            expectEqual(List.of(1, 2), lines.stream().map(each -> ((Line) each).quantity).toList());
        });
        check("a new object shares no list with its model", () -> {
            var cart = (Cart) edit(new Cart(), json -> list(json, "lines").add(copy(at(json, "lines", 0), "product", "bun")));
            expect(cart.lines.get(2).tags != cart.lines.get(0).tags, "it does");
        });
    }
}
