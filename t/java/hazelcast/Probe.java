import com.hazelcast.core.EntryView;
import com.hazelcast.core.HazelcastInstance;
import com.hazelcast.map.IMap;
import com.hazelcast.nio.serialization.genericrecord.GenericRecordBuilder;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import org.springframework.session.FindByIndexNameSessionRepository;
import org.springframework.session.MapSession;
import org.springframework.session.Session;
import org.springframework.session.SessionRepository;
import org.springframework.session.hazelcast.HazelcastIndexedSessionRepository;

/** What the tests do inside a member. The words are a command, a map's name, a key, and more. */
final class Probe {
    private static final Map<String, Thread> WRITERS = new ConcurrentHashMap<>();
    private static final Map<String, Integer> WRITES = new ConcurrentHashMap<>();

    private Probe() {}

    static Object run(HazelcastInstance member, String[] words) throws Exception {
        IMap<String, Object> map = member.getMap(words[1]);
        String key = words[2];
        return switch (words[0]) {
            case "ttl" -> timeToLive(map.getEntryView(key));
            case "text" -> map.get(key);
            case "attribute" -> ((MapSession) map.get(key)).getAttribute(words[3]);
            case "locked" -> map.isLocked(key);
            case "lock" -> map.tryLock(key, 1, TimeUnit.MINUTES, 1, TimeUnit.HOURS);
            case "unlock" -> {
                map.forceUnlock(key);
                yield true;
            }
            case "put-zoo" -> put(map, key, Zoo.attributes());
            case "check-zoo" -> Zoo.differences((MapSession) map.get(key));
            case "put-opaque" -> put(map, key, Map.of("opaque", new Zoo.Opaque(7),
                    FindByIndexNameSessionRepository.PRINCIPAL_NAME_INDEX_NAME, words[3]));
            case "put-compact" -> map.put(key,
                    GenericRecordBuilder.compact("session").setString("id", key)
                            .setString("principalName", null).build());
            case "start-writing" -> startWriting(member, words[1], key);
            case "stop-writing" -> stopWriting(key);
            default -> throw new IllegalArgumentException("no command is called " + words[0]);
        };
    }

    private static Object timeToLive(EntryView<?, ?> entry) {
        if (entry == null) {
            return "absent";
        }
        return entry.getTtl() == Long.MAX_VALUE ? "none" : entry.getTtl() / 1000;
    }

    private static Object put(IMap<String, Object> map, String id, Map<String, Object> attributes) {
        MapSession session = new MapSession(id);
        session.setMaxInactiveInterval(Duration.ofMinutes(30));
        attributes.forEach(session::setAttribute);
        map.set(id, session, 30, TimeUnit.MINUTES);
        return true;
    }

    private static <S extends Session> void increment(SessionRepository<S> repository, String id) {
        S session = repository.findById(id);
        session.setAttribute("count", session.<Integer>getAttributeOrDefault("count", 0) + 1);
        repository.save(session);
    }

    /** Counts up in one attribute as fast as Spring's repository can. A lost write lowers the sum. */
    private static Object startWriting(HazelcastInstance member, String map, String id) {
        HazelcastIndexedSessionRepository repository = new HazelcastIndexedSessionRepository(member);
        repository.setSessionMapName(map);
        repository.afterPropertiesSet();
        increment(repository, id);
        WRITES.put(id, 1);
        Thread writer = new Thread(() -> {
            while (WRITERS.containsKey(id)) {
                increment(repository, id);
                WRITES.merge(id, 1, Integer::sum);
            }
            repository.destroy();
        });
        WRITERS.put(id, writer);
        writer.start();
        return true;
    }

    private static Object stopWriting(String id) throws InterruptedException {
        WRITERS.remove(id).join();
        return WRITES.get(id);
    }
}
