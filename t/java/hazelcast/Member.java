import com.hazelcast.config.AttributeConfig;
import com.hazelcast.config.Config;
import com.hazelcast.config.InMemoryFormat;
import com.hazelcast.config.JoinConfig;
import com.hazelcast.config.MapConfig;
import com.hazelcast.config.NetworkConfig;
import com.hazelcast.config.SerializerConfig;
import com.hazelcast.config.SplitBrainProtectionConfig;
import com.hazelcast.core.Hazelcast;
import com.hazelcast.core.HazelcastInstance;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Executors;

/**
 * A Hazelcast member on the loopback address, set up by system properties, with a control port for
 * the tests. It names Spring's classes only in strings, so that it also runs without them.
 */
public final class Member {
    private static final String LOOPBACK = "127.0.0.1";

    /** For a quick start, prompt expiry, and no traffic that leaves the machine. */
    private static final Map<String, String> TUNING = Map.ofEntries(
            Map.entry("hazelcast.phone.home.enabled", "false"),
            Map.entry("hazelcast.socket.bind.any", "false"),
            Map.entry("hazelcast.local.localAddress", LOOPBACK),
            Map.entry("hazelcast.wait.seconds.before.join", "0"),
            Map.entry("hazelcast.partition.count", "13"),
            Map.entry("hazelcast.io.thread.count", "1"),
            Map.entry("hazelcast.event.thread.count", "1"),
            Map.entry("hazelcast.health.monitoring.level", "OFF"),
            Map.entry("hazelcast.heartbeat.interval.seconds", "1"),
            Map.entry("hazelcast.internal.map.expiration.task.period.seconds", "1"),
            Map.entry("hazelcast.internal.map.expiration.cleanup.percentage", "100"),
            Map.entry("hazelcast.internal.map.expiration.cleanup.operation.count", "13"));

    private Member() {}

    public static void main(String[] arguments) throws IOException {
        HazelcastInstance member = Hazelcast.newHazelcastInstance(config());
        HttpServer control =
                HttpServer.create(new InetSocketAddress(LOOPBACK, Integer.getInteger("control")), 0);
        control.createContext("/", exchange -> serve(member, exchange));
        control.setExecutor(Executors.newCachedThreadPool());
        control.start();
    }

    private static Config config() {
        Config config = new Config().setClusterName(System.getProperty("cluster"));
        TUNING.forEach(config::setProperty);
        config.getMetricsConfig().setEnabled(false);
        configureNetwork(config.getNetworkConfig());
        config.getMapConfig("no-extractor");
        configureMaps(config.getMapConfig("default"));
        config.getMapConfig("objects").setInMemoryFormat(InMemoryFormat.OBJECT);
        if (Integer.getInteger("minimum-members") != null) {
            config.addSplitBrainProtectionConfig(
                    new SplitBrainProtectionConfig("most", true, Integer.getInteger("minimum-members")));
            config.getMapConfig("default").setSplitBrainProtectionName("most");
        }
        if (Boolean.getBoolean("session-serializer")) {
            config.getSerializationConfig().addSerializerConfig(new SerializerConfig()
                    .setTypeClassName("org.springframework.session.MapSession")
                    .setClassName("org.springframework.session.hazelcast.HazelcastSessionSerializer"));
        }
        return config;
    }

    private static void configureNetwork(NetworkConfig network) {
        network.setPort(Integer.getInteger("port")).setPortAutoIncrement(false).setReuseAddress(true);
        network.getInterfaces().setEnabled(true).addInterface(LOOPBACK);
        JoinConfig join = network.getJoin();
        join.getMulticastConfig().setEnabled(false);
        join.getAutoDetectionConfig().setEnabled(false);
        join.getTcpIpConfig().setEnabled(true).setConnectionTimeoutSeconds(1)
                .setMembers(List.of(System.getProperty("join").split(",")));
    }

    private static void configureMaps(MapConfig maps) {
        if (Boolean.getBoolean("extractor")) {
            maps.addAttributeConfig(new AttributeConfig(
                    "principalName", "org.springframework.session.hazelcast.PrincipalNameExtractor"));
        }
    }

    /** The request's body is a command and its arguments, a line each. */
    private static void serve(HazelcastInstance member, HttpExchange exchange) throws IOException {
        String[] words =
                new String(exchange.getRequestBody().readAllBytes(), StandardCharsets.UTF_8).split("\n");
        int status = 200;
        Object answer;
        try {
            answer = switch (words[0]) {
                case "settled" -> member.getPartitionService().getPartition(0).getOwner() != null
                        && member.getCluster().getMembers().size() == Integer.parseInt(words[1])
                        && member.getPartitionService().isClusterSafe();
                case "clients" -> member.getClientService().getConnectedClients().stream()
                        .map(client -> client.getUuid().toString()).sorted().toList();
                default -> Probe.run(member, words);
            };
        } catch (Exception | LinkageError failure) {
            status = 500;
            answer = failure;
        }
        byte[] body = (answer + "\n").getBytes(StandardCharsets.UTF_8);
        exchange.sendResponseHeaders(status, body.length);
        exchange.getResponseBody().write(body);
        exchange.close();
    }
}
