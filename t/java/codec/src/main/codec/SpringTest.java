package codec;

import static codec.Checks.check;
import static codec.Checks.expect;
import static codec.Checks.expectEqual;
import static codec.Checks.expectNatural;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.time.DayOfWeek;
import java.time.Instant;
import java.util.*;
import java.util.stream.Stream;
import org.springframework.security.core.Authentication;
import org.springframework.security.core.GrantedAuthority;
import org.springframework.security.core.context.SecurityContext;
import org.springframework.security.core.context.SecurityContextImpl;
import org.springframework.security.core.userdetails.UserDetails;
import org.springframework.security.web.csrf.DefaultCsrfToken;

/** Spring Security and its Jackson modules are the judge. Arguments: the driver, and a seed. */
final class SpringTest {
    private final Codec codec;
    private final Values values;
    private final Format format;

    private SpringTest(Codec codec, Values values, Format format) {
        this.codec = codec;
        this.values = values;
        this.format = format;
    }

    public static void main(String[] arguments) throws Exception {
        var codec = new Codec(arguments[0]);
        for (Format format : Format.USUAL) {
            var test = new SpringTest(codec, new Values(Long.parseLong(arguments[1])), format);
            test.readsLogins();
            test.writesLogins();
            if (format != Format.JAVA) {
                test.sharesValues();
                test.keepsAnAppsClassKeyAsData();
            }
        }
        CollectionTest.run(codec);
        EditTest.run(codec);
        JsonTest.run(codec, new Values(Long.parseLong(arguments[1])));
        OwnClassTest.run(codec);
        SecretTest.run(codec);
    }

    private static List<String> describe(String name, Authentication login) {
        return Stream.concat(Stream.of(name), login.getAuthorities().stream().map(GrantedAuthority::getAuthority)).toList();
    }

    private byte[] store(Authentication login) throws Exception {
        var context = new SecurityContextImpl();
        context.setAuthentication(login);
        return format.write(context);
    }

    private void checkLogin(String kind, String name, Authentication login) {
        check(format + ": we read a login (" + kind + "), and show none of its credentials", () -> {
            byte[] stored = store(login);
            expectEqual(describe(name, login), codec.readLogin(stored));
            String json = codec.renderText(stored);
            expect(json.startsWith("{\"@class\":\"" + SecurityContextImpl.class.getName()), json);
            expect(json.contains("authorities") && !json.contains(Logins.SECRET), json);
        });
    }

    private void readsLogins() {
        Logins.loggedIn().forEach((kind, login) -> checkLogin(kind, login.getName(), login));
        if (format == Format.JAVA) {
            Logins.bearers().forEach((kind, login) -> checkLogin(kind, login.getName(), login));
        }
        checkLogin("a custom principal, whose name is not guessed", null, Logins.custom());
        Logins.keptOut().forEach((kind, login) ->
                check(format + ": kept out: " + kind, () -> expectEqual(null, codec.readLogin(store(login)))));
        check(format + ": what is no credential is shown", () -> {
            expect(codec.renderText(store(Logins.form())).contains("\"credentialsNonExpired\":true"), "the flag");
            expect(codec.renderText(format.write(new DefaultCsrfToken("h", "p", "t0k3n"))).contains("t0k3n"), "CSRF");
        });
    }

    private void writesLogins() {
        check(format + ": Spring Security accepts our logins", () -> {
            for (int i = 0; i < 50; i++) {
                List<String> sent = values.several(() -> "n" + values.key().replace('\0', '0'));
                sent.add(0, "user" + values.key().replace('\0', '0'));
                byte[] stored = codec.writeLogin(format, sent);
                Authentication login = ((SecurityContext) format.read(stored)).getAuthentication();
                var user = (UserDetails) login.getPrincipal();

                expectEqual(sent, describe(login.getName(), login));
                expectEqual(new HashSet<>(login.getAuthorities()), new HashSet<>(user.getAuthorities()));
                expect(login.isAuthenticated() && user.isEnabled() && user.isAccountNonLocked(), login);
                expect(login.getCredentials() == null && user.getPassword() == null, "it has a password");
                expectEqual(sent, codec.readLogin(store(login)));
            }
        });
    }

    private void sharesValues() {
        check(format + ": Jackson reads what we write as equal, and we render what it writes", () -> {
            for (int i = 0; i < 400; i++) {
                Object value = values.json(3);
                expectEqual(value, format.read(codec.encode(format, value)));
                if (!value.toString().contains("@class")) {
                    expectNatural(value, codec.render(format.write(value)));
                }
            }
        });
        check(format + ": we render the JDK's classes without their wrappers", () -> {
            var value = new ArrayList<Object>(List.of(5L, (short) 1, 0.1f, BigInteger.TEN.pow(40), 'c', DayOfWeek.MONDAY,
                    new BigDecimal("0.1234567890123456789012"), UUID.randomUUID(), Locale.FRENCH, new Date(-1500),
                    Instant.ofEpochSecond(1700000000, 120000000), new int[] {1}, new String[] {"a"}, new byte[] {1, 2},
                    new TreeSet<>(Set.of("a")), new TreeMap<>(Map.of("k", 1L)), List.of("java.lang.Long", 5),
                    Collections.unmodifiableMap(Map.of("k", "v")), Collections.emptyList()));
            expectNatural(value, codec.render(format.write(value)));
        });
        check(format + ": a Double stays one", () -> expectEqual(2.0, format.read(codec.encode(format, 2, format.write(0.5)))));
    }

    private void keepsAnAppsClassKeyAsData() {
        check(format + ": an app cannot choose the class that Java creates", () -> {
            byte[] forged = Format.JSON.write(new SecurityContextImpl(Logins.form()));
            Object asData = Generation.PLAIN.readValue(new String(forged, UTF_8), Object.class);
            for (Object value : List.of(asData, List.of(Map.of("a", asData)), List.of("java.util.Date", 0), Map.of("@class", 1))) {
                byte[] stored = codec.encode(format, value);
                expectEqual(value, format.read(stored));
                expectEqual(value, codec.render(stored));
            }
        });
    }
}
