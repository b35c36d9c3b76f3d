package codec;

import com.google.common.collect.ImmutableListMultimap;
import com.google.common.collect.LinkedListMultimap;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import org.springframework.security.core.Authentication;
import org.springframework.security.core.context.SecurityContextImpl;
import org.springframework.security.web.csrf.DefaultCsrfToken;
import scala.jdk.javaapi.CollectionConverters;

/** Writes the fuzzers' seeds that come from Java, into a directory. Arguments: that, and the driver. */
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
        save(streams, "libraries", List.of(CollectionTest.guava(), CollectionTest.eclipse(), CollectionTest.persistence(),
                ImmutableListMultimap.of("k", 1), LinkedListMultimap.create(ImmutableListMultimap.of("k", 1)),
                CollectionConverters.asScala(List.of(1)).toList()));
        Files.write(Path.of(arguments[0], "json_value", "times"), Format.OPEN_JSON.write(new ArrayList<>(JsonTest.anywhere())));
        for (Format format : List.of(Format.JAVA, Format.JSON)) {
            Files.write(Path.of(arguments[0], "saved_request", "page." + format), format.write(SecretTest.savedRequest()));
            Files.write(Path.of(arguments[0], "saved_request", "csrf." + format), format.write(new DefaultCsrfToken("h", "p", "t")));
        }
        saveEdits(Path.of(arguments[0], "edit"), new Codec(arguments[1]));
        save(contexts, "jwt.ser", new SecurityContextImpl(Logins.bearers().get("JWT")));
        for (String kind : List.of("remember-me", "OAuth2 by number", "OIDC")) {
            saveBoth(contexts, kind.split(" ")[0].toLowerCase(Locale.ROOT), Logins.loggedIn().get(kind));
        }
    }

    /** The JSON of a value with a replacement in it, and then the value. */
    private static void saveEdit(Path file, Codec codec, byte[] stored, String from, String to) throws IOException {
        Files.writeString(file, codec.renderText(stored).replaceAll(from, to) + "\n");
        Files.write(file, stored, StandardOpenOption.APPEND);
    }

    private static void saveEdits(Path directory, Codec codec) throws IOException {
        for (Format format : List.of(Format.JAVA, Format.OPEN_JSON)) {
            byte[] cart = format.write(new EditTest.Cart());
            saveEdit(directory.resolve("values." + format), codec, cart, "1([,}T-])", "2$1");
            saveEdit(directory.resolve("lines." + format), codec, cart, "(\\{[^{}]*\"tea\"[^{}]*\\})", "$1,$1");
        }
        var order = new EditTest.Order();
        order.items.add(new EditTest.Item());
        order.items.get(0).order = order;
        saveEdit(directory.resolve("cycle"), codec, Format.JAVA.write(order), ":0", ":1");
        var collections = new EditTest.Holder(new Values(1).collections(() -> "e"));
        saveEdit(directory.resolve("collections"), codec, Format.JAVA.write(collections), "\\[\"e\",", "[");
    }

    private static void save(Path directory, String name, Object value) throws IOException {
        Files.write(directory.resolve(name), Format.JAVA.write(value));
    }

    private static void saveBoth(Path directory, String name, Authentication login) throws IOException {
        save(directory, name + ".ser", new SecurityContextImpl(login));
        Files.write(directory.resolve(name + ".json"), Format.JSON.write(new SecurityContextImpl(login)));
    }
}
