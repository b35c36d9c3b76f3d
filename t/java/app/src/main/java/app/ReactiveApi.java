package app;

import java.security.Principal;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.springframework.boot.autoconfigure.condition.ConditionalOnWebApplication;
import org.springframework.security.core.Authentication;
import org.springframework.session.ReactiveFindByIndexNameSessionRepository;
import org.springframework.session.ReactiveSessionRepository;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestBody;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.server.WebSession;
import reactor.core.publisher.Mono;

/** The endpoints of README.md, on WebFlux's WebSession. */
@RestController
@ConditionalOnWebApplication(type = ConditionalOnWebApplication.Type.REACTIVE)
class ReactiveApi {
    private final ReactiveSessionRepository<?> repository;
    private final Gates gates;

    ReactiveApi(ReactiveSessionRepository<?> repository, Gates gates) {
        this.repository = repository;
        this.gates = gates;
    }

    @GetMapping("/session")
    Map<String, Object> show(WebSession session) {
        if (!session.isStarted()) {
            return Views.NOTHING;
        }
        Map<String, Object> attributes = new HashMap<>();
        for (String name : session.getAttributes().keySet()) {
            attributes.computeIfAbsent(name, session::getAttribute);
        }
        return Views.session(session.getId(), session.getCreationTime().toEpochMilli(),
                session.getMaxIdleTime().toSeconds(), attributes);
    }

    @PostMapping("/session")
    Mono<Map<String, Object>> change(@RequestBody Change change, WebSession session) {
        return Mono.fromFuture(gates.pass(change.gate())).flatMap(open -> change.ends()
                ? session.invalidate().thenReturn(Views.NOTHING)
                : apply(change, session).then(Mono.fromSupplier(() -> Map.of("id", session.getId()))));
    }

    @GetMapping({"/whoami", "/private", "/admin"})
    Map<String, Object> whoAmI(Principal token) {
        return Views.user((Authentication) token);
    }

    @GetMapping("/sessions")
    Mono<List<String>> findByPrincipal(@RequestParam String principal) {
        return ((ReactiveFindByIndexNameSessionRepository<?>) repository)
                .findByPrincipalName(principal)
                .map(sessions -> sessions.keySet().stream().sorted().toList());
    }

    private static Mono<Void> apply(Change change, WebSession session) {
        session.start();
        if (change.timeout() != null) {
            session.setMaxIdleTime(Duration.ofSeconds(change.timeout()));
        }
        change.attributes().forEach((name, value) -> {
            if (value == null) {
                session.getAttributes().remove(name);
            } else {
                session.getAttributes().put(name, value);
            }
        });
        return change.changesId() ? session.changeSessionId() : Mono.empty();
    }
}
