package app;

import java.security.SecureRandom;
import java.util.Base64;
import java.util.HexFormat;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Collectors;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.boot.autoconfigure.condition.ConditionalOnProperty;
import org.springframework.session.SessionIdGenerator;
import org.springframework.stereotype.Component;

/** Session ids that are not UUIDs. Several kinds take turns. */
@Component
@ConditionalOnProperty("app.ids")
class Ids implements SessionIdGenerator {
    private static final String CROCKFORD = "0123456789ABCDEFGHJKMNPQRSTVWXYZ";

    private final SecureRandom random = new SecureRandom();
    private final AtomicInteger made = new AtomicInteger();
    private final String[] kinds;

    Ids(@Value("${app.ids}") String kinds) {
        this.kinds = kinds.split(",");
    }

    @Override
    public String generate() {
        String kind = kinds[made.getAndIncrement() % kinds.length];
        byte[] bytes = new byte[32];
        random.nextBytes(bytes);
        return switch (kind) {
            case "hex" -> HexFormat.of().formatHex(bytes, 0, 16);
            case "base64url" -> Base64.getUrlEncoder().withoutPadding().encodeToString(bytes);
            case "ulid" -> random.ints(24, 0, 32).mapToObj(i -> CROCKFORD.substring(i, i + 1))
                    .collect(Collectors.joining("", "01", ""));
            default -> throw new IllegalArgumentException("unknown kind of id " + kind);
        };
    }
}
