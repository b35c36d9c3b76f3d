package codec;

import static codec.Checks.check;
import static codec.Checks.expect;
import static codec.Checks.expectEqual;
import static codec.Format.JAVA;
import static codec.Format.OPEN_JSON;
import static codec.Format.PLAIN_JSON;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.Serializable;
import java.math.BigDecimal;
import java.time.*;
import java.util.*;

/** Apps see the same JSON under each serializer. */
final class JsonTest {
    private JsonTest() {
    }

    /** Jackson names no class for a field whose declared one is final. */
    static class Booking implements Serializable {
        public String[] guests = {"john.Smith", "jane.Doe"};
        public String[] mixed = {"john.Smith", "Bob"};
        public String[] classes = {"com.example.Cart", "com.example.Line"};
        public String[] gap = {"com.example.Cart", null};
        public LocalDate day = LocalDate.of(2024, 2, 29);
        public LocalDateTime arrival = LocalDateTime.of(2024, 2, 29, 18, 30, 5, 120_000_000);
        public Instant made = Instant.ofEpochSecond(1700000000, 5000);
        public int[] rooms = {101, 2, 3};
        public BigDecimal price = new BigDecimal("1700000000.000000001");
        public DayOfWeek weekday = DayOfWeek.MONDAY;
    }

    static List<Object> anywhere() {
        return List.of(new String[] {"john.Smith", "jane.Doe"}, LocalDate.of(33, 1, 5), LocalTime.of(10, 30),
                LocalTime.of(0, 0, 1, 5), LocalDateTime.of(2024, 1, 5, 10, 30), YearMonth.of(2024, 12), Year.of(2024),
                MonthDay.of(2, 29), Duration.ofMillis(90_500), Duration.ofMillis(-1500), Duration.ZERO, Period.of(1, 2, 3),
                Instant.ofEpochSecond(-1500, 7), OffsetDateTime.of(2024, 1, 5, 10, 30, 1, 0, ZoneOffset.UTC),
                ZoneId.of("Europe/Paris"), DayOfWeek.MONDAY, Shapes.Mood.PLAIN, new Date(5), new int[] {2024, 1, 5},
                java.net.URI.create("https://example.com/"), Currency.getInstance("EUR"), new Booking());
    }

    static void run(Codec codec, Values values) {
        for (Object value : anywhere()) {
            check("a " + value.getClass().getSimpleName() + " is the same under both serializers", () -> {
                var list = new ArrayList<>(List.of(value));
                expectEqual(codec.render(JAVA.write(list)), codec.render(OPEN_JSON.write(list)));
            });
        }
        check("so are a String[] and a LocalDate that are a whole attribute", () -> {
            for (Object value : List.of(new String[] {"john.Smith", "jane.Doe"}, LocalDate.of(2024, 1, 5))) {
                expectEqual(codec.render(JAVA.write(value)), codec.render(OPEN_JSON.write(value)));
            }
        });
        check("plain-json: untyped Jackson reads what we write as equal, and we render what it writes", () -> {
            var all = new ArrayList<Object>(List.of(List.of("a", "b"), List.of("java.util.ArrayList", List.of("a")),
                    List.of(2024, 1, 5), Map.of("@class", "java.util.HashMap", "username", "u", "password", "p")));
            for (int i = 0; i < 200; i++) {
                all.add(values.json(3));
            }
            for (Object value : all) {
                Object expected = PLAIN_JSON.read(PLAIN_JSON.write(value));
                Checks.expectNatural(value, PLAIN_JSON.read(codec.encode(PLAIN_JSON, value)));
                expectEqual(expected, PLAIN_JSON.read(codec.ask("render", PLAIN_JSON, PLAIN_JSON.write(value), "")));
            }
        });
        check("plain-json: a login is refused, and says why", () -> {
            try {
                expect(false, new String(codec.writeLogin(PLAIN_JSON, List.of("alice")), UTF_8));
            } catch (Codec.Refusal refusal) {
                expect(refusal.getMessage().contains("plain-json cannot hold a login"), refusal);
            }
        });
    }
}
