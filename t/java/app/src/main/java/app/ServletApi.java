package app;

import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpSession;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.springframework.boot.autoconfigure.condition.ConditionalOnWebApplication;
import org.springframework.security.core.Authentication;
import org.springframework.security.core.session.SessionInformation;
import org.springframework.session.FindByIndexNameSessionRepository;
import org.springframework.session.SessionRepository;
import org.springframework.session.security.SpringSessionBackedSessionRegistry;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestBody;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;

/** The endpoints of README.md, on HttpSession. */
@RestController
@ConditionalOnWebApplication(type = ConditionalOnWebApplication.Type.SERVLET)
class ServletApi {
    private final SessionRepository<?> repository;
    private final Gates gates;

    ServletApi(SessionRepository<?> repository, Gates gates) {
        this.repository = repository;
        this.gates = gates;
    }

    @GetMapping("/session")
    Map<String, Object> show(HttpServletRequest request) {
        HttpSession session = request.getSession(false);
        if (session == null) {
            return Views.NOTHING;
        }
        Map<String, Object> attributes = new HashMap<>();
        for (String name : Collections.list(session.getAttributeNames())) {
            attributes.computeIfAbsent(name, session::getAttribute);
        }
        return Views.session(session.getId(), session.getCreationTime(),
                session.getMaxInactiveInterval(), attributes);
    }

    @PostMapping("/session")
    Map<String, Object> change(@RequestBody Change change, HttpServletRequest request) {
        HttpSession session = request.getSession();
        gates.pass(change.gate()).join();
        if (change.ends()) {
            session.invalidate();
            return Views.NOTHING;
        }
        if (change.changesId()) {
            request.changeSessionId();
        }
        if (change.timeout() != null) {
            session.setMaxInactiveInterval(change.timeout());
        }
        change.attributes().forEach(session::setAttribute);
        return Map.of("id", session.getId());
    }

    @GetMapping({"/whoami", "/private", "/admin"})
    Map<String, Object> whoAmI(Authentication token) {
        return Views.user(token);
    }

    @GetMapping("/sessions")
    List<String> findByPrincipal(@RequestParam String principal) {
        return indexed().findByPrincipalName(principal).keySet().stream().sorted().toList();
    }

    /** What Spring Security's concurrency control does to a user's older sessions. */
    @PostMapping("/sessions/expire")
    int forceExpiry(@RequestParam String principal) {
        List<SessionInformation> sessions =
                new SpringSessionBackedSessionRegistry<>(indexed()).getAllSessions(principal, false);
        sessions.forEach(SessionInformation::expireNow);
        return sessions.size();
    }

    private FindByIndexNameSessionRepository<?> indexed() {
        return (FindByIndexNameSessionRepository<?>) repository;
    }
}
