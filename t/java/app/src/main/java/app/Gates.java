package app;

import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RestController;

/** Holds a request, with its session loaded, until a test lets it go on. A name serves once. */
@RestController
class Gates {
    private static final int PATIENCE_SECONDS = 120;

    private final Map<String, CompletableFuture<Boolean>> reached = new ConcurrentHashMap<>();
    private final Map<String, CompletableFuture<Boolean>> opened = new ConcurrentHashMap<>();

    /** Completes when the gate opens; at once if there is none. */
    CompletableFuture<Boolean> pass(String name) {
        if (name == null) {
            return CompletableFuture.completedFuture(true);
        }
        signal(reached, name).complete(true);
        return signal(opened, name);
    }

    @GetMapping("/gates/{name}")
    CompletableFuture<Boolean> awaitArrival(@PathVariable String name) {
        return signal(reached, name);
    }

    @PostMapping("/gates/{name}")
    boolean open(@PathVariable String name) {
        return signal(opened, name).complete(true);
    }

    private static CompletableFuture<Boolean> signal(
            Map<String, CompletableFuture<Boolean>> signals, String name) {
        return signals.computeIfAbsent(name, key ->
                new CompletableFuture<Boolean>().orTimeout(PATIENCE_SECONDS, TimeUnit.SECONDS));
    }
}
