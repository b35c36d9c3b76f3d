package app;

import java.util.List;
import java.util.Locale;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.springframework.context.event.EventListener;
import org.springframework.session.FindByIndexNameSessionRepository;
import org.springframework.session.PrincipalNameIndexResolver;
import org.springframework.session.Session;
import org.springframework.session.events.AbstractSessionEvent;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;

/** The session events that this application's listener has been given. */
@RestController
class Events {
    record Event(String event, String id, String principal) {
    }

    private final Queue<Event> events = new ConcurrentLinkedQueue<>();

    @EventListener
    void note(AbstractSessionEvent event) {
        String kind = event.getClass().getSimpleName().replaceAll("Session|Event", "");
        Session session = event.getSession();
        String principal = new PrincipalNameIndexResolver<>().resolveIndexesFor(session)
                .get(FindByIndexNameSessionRepository.PRINCIPAL_NAME_INDEX_NAME);
        events.add(new Event(kind.toLowerCase(Locale.ROOT), event.getSessionId(), principal));
    }

    @GetMapping("/events")
    List<Event> list() {
        return List.copyOf(events);
    }
}
