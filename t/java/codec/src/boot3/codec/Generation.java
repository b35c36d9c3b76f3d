package codec;

import com.fasterxml.jackson.annotation.JsonTypeInfo;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.jsontype.impl.LaissezFaireSubTypeValidator;
import java.util.List;
import org.springframework.security.core.Authentication;
import org.springframework.security.jackson2.SecurityJackson2Modules;

/** What is particular to Spring Boot 3: Jackson 2 and Spring Security 6. */
final class Generation {
    static final ObjectMapper PLAIN = new ObjectMapper().enable(DeserializationFeature.USE_BIG_DECIMAL_FOR_FLOATS);

    /** As in Spring Session's guide. */
    static final ObjectMapper TYPED =
            new ObjectMapper().registerModules(SecurityJackson2Modules.getModules(Generation.class.getClassLoader()));

    /** As in an app that stores classes of its own. */
    static final ObjectMapper OPEN = TYPED.copy().activateDefaultTyping(
            LaissezFaireSubTypeValidator.instance, ObjectMapper.DefaultTyping.NON_FINAL, JsonTypeInfo.As.PROPERTY);

    private Generation() {
    }

    static List<Authentication> ownLogins() {
        return List.of();
    }
}
