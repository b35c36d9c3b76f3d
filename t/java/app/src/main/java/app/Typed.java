package app;

import java.math.BigDecimal;
import java.time.Instant;
import java.util.Date;
import java.util.HexFormat;
import java.util.UUID;

/** A value of a Java type that JSON cannot name. */
record Typed(String type, String value) {
    Object toObject() {
        return switch (type) {
            case "long" -> Long.valueOf(value);
            case "short" -> Short.valueOf(value);
            case "float" -> Float.valueOf(value);
            case "decimal" -> new BigDecimal(value);
            case "uuid" -> UUID.fromString(value);
            case "instant" -> Instant.parse(value);
            case "date" -> Date.from(Instant.parse(value));
            case "bytes" -> HexFormat.of().parseHex(value);
            case "custom" -> new Member(value);
            default -> throw new IllegalArgumentException("unknown type " + type);
        };
    }
}
