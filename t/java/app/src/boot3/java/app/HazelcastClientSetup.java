package app;

import com.hazelcast.client.HazelcastClient;
import com.hazelcast.client.config.ClientConfig;
import com.hazelcast.config.SerializerConfig;
import com.hazelcast.core.HazelcastInstance;
import java.util.List;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.boot.autoconfigure.condition.ConditionalOnProperty;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.session.MapSession;
import org.springframework.session.hazelcast.HazelcastSessionSerializer;

/** A client of running members. It connects to the given addresses and looks for no others. */
@Configuration(proxyBeanMethods = false)
@ConditionalOnProperty(name = "app.store", havingValue = "hazelcast")
class HazelcastClientSetup {
    @Bean(destroyMethod = "shutdown")
    HazelcastInstance hazelcast(@Value("${app.hazelcast.members}") List<String> members,
            @Value("${app.hazelcast.cluster:dev}") String cluster,
            @Value("${app.hazelcast.session-serializer:false}") boolean sessionSerializer) {
        ClientConfig config = new ClientConfig().setClusterName(cluster);
        config.getNetworkConfig().setAddresses(members).getAutoDetectionConfig().setEnabled(false);
        config.getMetricsConfig().setEnabled(false);
        if (sessionSerializer) {
            config.getSerializationConfig().addSerializerConfig(new SerializerConfig()
                    .setImplementation(new HazelcastSessionSerializer())
                    .setTypeClass(MapSession.class));
        }
        return HazelcastClient.newHazelcastClient(config);
    }
}
