package app;

import com.fasterxml.jackson.databind.ObjectMapper;
import org.springframework.data.redis.serializer.GenericJackson2JsonRedisSerializer;
import org.springframework.data.redis.serializer.RedisSerializer;
import org.springframework.security.core.GrantedAuthority;
import org.springframework.security.jackson2.SecurityJackson2Modules;

/** What is particular to Spring Boot 3: Jackson 2 and Spring Security 6. */
final class Generation {
    private Generation() {
    }

    static ObjectMapper mapper() {
        return new ObjectMapper()
                .registerModules(SecurityJackson2Modules.getModules(App.class.getClassLoader()));
    }

    static RedisSerializer<Object> redisSerializer() {
        return new GenericJackson2JsonRedisSerializer(mapper());
    }

    static GrantedAuthority factor(String name) {
        throw new UnsupportedOperationException("factors came with Spring Security 7");
    }
}
