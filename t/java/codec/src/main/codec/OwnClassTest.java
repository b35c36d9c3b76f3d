package codec;

import static codec.Checks.check;
import static codec.Checks.expectEqual;

import com.fasterxml.jackson.annotation.JsonAutoDetect;
import java.io.Serializable;
import java.util.Arrays;
import java.util.List;
import java.util.UUID;
import org.springframework.security.authentication.UsernamePasswordAuthenticationToken;
import org.springframework.security.core.GrantedAuthority;
import org.springframework.security.core.context.SecurityContextImpl;
import org.springframework.security.core.userdetails.User;

/** Logins with principals and authorities of an app's own classes. */
final class OwnClassTest {
    private OwnClassTest() {
    }

    static class TenantUser extends User {
        String tenant = "acme";
        String createdBy = "admin";

        TenantUser() {
            super("alice", Logins.SECRET, List.of());
        }
    }

    @JsonAutoDetect(fieldVisibility = JsonAutoDetect.Visibility.ANY)
    static class Account implements Serializable {
        UUID id = new UUID(1, 2);
        String mail = "bob@example.com";
        String role = "admin";
    }

    @JsonAutoDetect(fieldVisibility = JsonAutoDetect.Visibility.ANY)
    static class Wrapper implements Serializable {
        Account account = new Account();
    }

    enum Role implements GrantedAuthority {
        BANNED,
        DOC_READ;

        @Override
        public String getAuthority() {
            return "ROLE_" + name();
        }
    }

    static class Computed implements GrantedAuthority {
        public int level = 3;

        @Override
        @com.fasterxml.jackson.annotation.JsonIgnore
        public String getAuthority() {
            return "LEVEL_" + level;
        }
    }

    private static byte[] store(Format format, Object principal, GrantedAuthority... granted) throws Exception {
        return format.write(new SecurityContextImpl(
                UsernamePasswordAuthenticationToken.authenticated(principal, null, List.of(granted))));
    }

    private static void expectAnswers(Codec codec, String command, byte[] stored, boolean expected, String... names)
            throws Exception {
        for (String name : names) {
            expectEqual(name + " " + expected, name + " " + codec.askText(command, stored, name));
        }
    }

    static void run(Codec codec) {
        for (Format format : List.of(Format.JAVA, Format.OPEN_JSON)) {
            check(format + ": a subclass of User is not named by its field",
                    () -> expectEqual(Arrays.asList((Object) null), codec.readLogin(store(format, new TenantUser()))));
            check(format + ": a principal spells its own names, and not an earlier user's", () -> {
                byte[] tenant = store(format, new TenantUser());
                expectAnswers(codec, "spells", tenant, true, "alice", "acme/alice", "alice@acme");
                expectAnswers(codec, "spells", tenant, false, "admin", "acme", "globex/alice", "alice.smith", "malice",
                        "acmealice", Logins.SECRET, "/");
                byte[] wrapper = store(format, new Wrapper());
                expectAnswers(codec, "spells", wrapper, true, "bob@example.com", new UUID(1, 2).toString());
                expectAnswers(codec, "spells", wrapper, false, "admin", "bob");
            });
            check(format + ": an enum is its constant, and may be any authority that ends so", () -> {
                byte[] stored = store(format, "bob", Role.BANNED, Role.DOC_READ);
                expectEqual(List.of("bob", "BANNED", "DOC_READ"), codec.readLogin(stored));
                expectAnswers(codec, "may-have", stored, true, "BANNED", "ROLE_BANNED", "SCOPE_doc:read");
                expectAnswers(codec, "may-have", stored, false, "ROLE_ADMIN", "READ");
            });
            check(format + ": an authority that cannot be read grants nothing, and may be any", () -> {
                byte[] stored = store(format, "bob", new Computed());
                expectEqual(List.of("bob"), codec.readLogin(stored));
                expectAnswers(codec, "may-have", stored, true, "ROLE_BANNED");
                expectAnswers(codec, "may-have", store(format, "bob", Logins.ROLES.get(0)), false, "MY_ROLE_USER");
            });
        }
    }
}
