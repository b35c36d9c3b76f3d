package codec;

import java.util.List;
import org.springframework.security.authentication.UsernamePasswordAuthenticationToken;
import org.springframework.security.authentication.ott.OneTimeTokenAuthentication;
import org.springframework.security.core.Authentication;
import org.springframework.security.core.authority.FactorGrantedAuthority;
import org.springframework.security.core.authority.SimpleGrantedAuthority;
import org.springframework.security.jackson.SecurityJacksonModules;
import tools.jackson.databind.DeserializationFeature;
import tools.jackson.databind.ObjectMapper;
import tools.jackson.databind.json.JsonMapper;
import tools.jackson.databind.jsontype.BasicPolymorphicTypeValidator;

/** What is particular to Spring Boot 4: Jackson 3 and Spring Security 7. */
final class Generation {
    static final ObjectMapper PLAIN =
            JsonMapper.builder().enable(DeserializationFeature.USE_BIG_DECIMAL_FOR_FLOATS).build();

    static final ObjectMapper TYPED =
            JsonMapper.builder().addModules(SecurityJacksonModules.getModules(Generation.class.getClassLoader())).build();

    /** As in an app that stores classes of its own. */
    static final ObjectMapper OPEN = JsonMapper.builder().addModules(SecurityJacksonModules.getModules(
            Generation.class.getClassLoader(), BasicPolymorphicTypeValidator.builder().allowIfSubType(Object.class))).build();

    private Generation() {
    }

    static List<Authentication> ownLogins() {
        var factors = List.of(new SimpleGrantedAuthority("ROLE_USER"), FactorGrantedAuthority.fromFactor("PASSWORD"),
                FactorGrantedAuthority.fromFactor("OTT"));
        return List.of(UsernamePasswordAuthenticationToken.authenticated("two factors", null, factors),
                new OneTimeTokenAuthentication("one-time", factors));
    }
}
