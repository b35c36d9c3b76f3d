package app;

import org.springframework.data.redis.serializer.JacksonJsonRedisSerializer;
import org.springframework.data.redis.serializer.RedisSerializer;
import org.springframework.security.core.GrantedAuthority;
import org.springframework.security.core.authority.FactorGrantedAuthority;
import org.springframework.security.jackson.SecurityJacksonModules;
import tools.jackson.databind.json.JsonMapper;
import tools.jackson.databind.jsontype.BasicPolymorphicTypeValidator;

/** What is particular to Spring Boot 4: Jackson 3 and Spring Security 7. */
final class Generation {
    private Generation() {
    }

    static JsonMapper mapper() {
        var ownClasses = BasicPolymorphicTypeValidator.builder().allowIfSubType(Member.class);
        return JsonMapper.builder()
                .addModules(SecurityJacksonModules.getModules(App.class.getClassLoader(), ownClasses))
                .build();
    }

    static RedisSerializer<Object> redisSerializer() {
        return new JacksonJsonRedisSerializer<>(mapper(), Object.class);
    }

    static GrantedAuthority factor(String name) {
        return FactorGrantedAuthority.fromFactor(name);
    }
}
