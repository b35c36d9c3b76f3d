package app;

import org.springframework.boot.autoconfigure.condition.ConditionalOnProperty;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.core.convert.support.GenericConversionService;
import org.springframework.core.serializer.support.DeserializingConverter;
import org.springframework.core.serializer.support.SerializingConverter;
import org.springframework.data.redis.serializer.RedisSerializer;
import org.springframework.session.config.SessionRepositoryCustomizer;
import org.springframework.session.jdbc.JdbcIndexedSessionRepository;

/** Attributes as Jackson's JSON, set up in the way that Spring Session's guide describes. */
@Configuration(proxyBeanMethods = false)
@ConditionalOnProperty(name = "app.serializer", havingValue = "json")
class JsonSessions {
    private static final String AS_JSONB = "convert_from(?, 'UTF8')::jsonb";

    @Bean
    GenericConversionService springSessionConversionService() {
        var mapper = Generation.mapper();
        GenericConversionService service = new GenericConversionService();
        service.addConverter(Object.class, byte[].class,
                new SerializingConverter((value, out) -> mapper.writeValue(out, value)));
        service.addConverter(byte[].class, Object.class,
                new DeserializingConverter(in -> mapper.readValue(in, Object.class)));
        return service;
    }

    @Bean
    @ConditionalOnProperty(name = "app.store", havingValue = "redis")
    RedisSerializer<Object> springSessionDefaultRedisSerializer() {
        return Generation.redisSerializer();
    }

    @Bean
    @ConditionalOnProperty("app.jsonb")
    SessionRepositoryCustomizer<JdbcIndexedSessionRepository> jsonbQueries() {
        return repository -> {
            repository.setCreateSessionAttributeQuery("INSERT INTO %TABLE_NAME%_ATTRIBUTES"
                    + " (SESSION_PRIMARY_ID, ATTRIBUTE_NAME, ATTRIBUTE_BYTES)"
                    + " VALUES (?, ?, " + AS_JSONB + ")");
            repository.setUpdateSessionAttributeQuery("UPDATE %TABLE_NAME%_ATTRIBUTES"
                    + " SET ATTRIBUTE_BYTES = " + AS_JSONB
                    + " WHERE SESSION_PRIMARY_ID = ? AND ATTRIBUTE_NAME = ?");
        };
    }
}
