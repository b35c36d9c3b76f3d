package app;

import java.util.LinkedHashMap;
import java.util.Map;
import org.springframework.security.web.context.HttpSessionSecurityContextRepository;

/** The body of POST /session. Every member is optional. */
record Change(String gate, Map<String, Object> set, Map<String, Typed> typed, Login login,
        Integer timeout, Boolean rotate, Boolean invalidate) {

    /** The attributes to set; null removes one. */
    Map<String, Object> attributes() {
        Map<String, Object> attributes = new LinkedHashMap<>();
        if (set != null) {
            attributes.putAll(set);
        }
        if (typed != null) {
            typed.forEach((name, value) -> attributes.put(name, value.toObject()));
        }
        if (login != null) {
            attributes.put(HttpSessionSecurityContextRepository.SPRING_SECURITY_CONTEXT_KEY,
                    login.toContext());
        }
        return attributes;
    }

    boolean changesId() {
        return Boolean.TRUE.equals(rotate) || login != null;
    }

    boolean ends() {
        return Boolean.TRUE.equals(invalidate);
    }
}
