package app;

import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.springframework.security.authentication.AnonymousAuthenticationToken;
import org.springframework.security.core.Authentication;
import org.springframework.security.core.GrantedAuthority;

/** What the servlet and the WebFlux controller both answer with. */
final class Views {
    static final Map<String, Object> NOTHING = Map.of();

    private Views() {
    }

    static Map<String, Object> session(String id, long created, long timeout,
            Map<String, Object> attributes) {
        Map<String, Object> values = new TreeMap<>();
        Map<String, String> types = new TreeMap<>();
        attributes.forEach((name, value) -> {
            values.put(name, isPlain(value) ? value : value.toString());
            types.put(name, value.getClass().getName());
        });
        return Map.of("id", id, "created", created, "timeout", timeout,
                "attributes", values, "types", types);
    }

    static Map<String, Object> user(Authentication token) {
        if (token == null || token instanceof AnonymousAuthenticationToken
                || !token.isAuthenticated()) {
            return NOTHING;
        }
        List<String> authorities =
                token.getAuthorities().stream().map(GrantedAuthority::getAuthority).sorted().toList();
        return Map.of("name", token.getName(), "authorities", authorities,
                "token", token.getClass().getSimpleName());
    }

    private static boolean isPlain(Object value) {
        return value instanceof Number || value instanceof Boolean || value instanceof Map
                || value instanceof Collection || value instanceof byte[];
    }
}
