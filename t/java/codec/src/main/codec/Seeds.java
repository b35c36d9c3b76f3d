package codec;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import org.springframework.security.core.Authentication;
import org.springframework.security.core.context.SecurityContextImpl;

/** Writes the fuzzers' seeds that come from Java, into the directory that is named. */
final class Seeds {
    private Seeds() {
    }

    public static void main(String[] arguments) throws IOException {
        Path streams = Path.of(arguments[0], "java_stream");
        Path contexts = Path.of(arguments[0], "security_context");
        var values = new Values(1);

        save(streams, "long", 5L);
        save(streams, "decimal", new java.math.BigDecimal("19.99"));
        save(streams, "numbers", values.numbers());
        save(streams, "texts", values.texts());
        save(streams, "times", values.times());
        save(streams, "arrays", values.arrays());
        save(streams, "collections", values.collections(() -> "e"));
        save(streams, "maps", values.maps(() -> "e"));
        save(streams, "shapes", new ArrayList<>(Shapes.all().values()));
        save(streams, "context", new SecurityContextImpl(Logins.form()));
        save(contexts, "jwt.ser", new SecurityContextImpl(Logins.bearers().get("JWT")));
        for (String kind : List.of("remember-me", "OAuth2 by number", "OIDC")) {
            saveBoth(contexts, kind.split(" ")[0].toLowerCase(Locale.ROOT), Logins.loggedIn().get(kind));
        }
    }

    private static void save(Path directory, String name, Object value) throws IOException {
        Files.write(directory.resolve(name), Format.JAVA.write(value));
    }

    private static void saveBoth(Path directory, String name, Authentication login) throws IOException {
        save(directory, name + ".ser", new SecurityContextImpl(login));
        Files.write(directory.resolve(name + ".json"), Format.JSON.write(new SecurityContextImpl(login)));
    }
}
