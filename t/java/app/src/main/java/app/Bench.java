package app;

import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import jakarta.servlet.http.HttpSession;
import java.io.IOException;
import java.util.Collections;
import java.util.concurrent.atomic.AtomicLong;
import org.springframework.boot.autoconfigure.condition.ConditionalOnWebApplication;
import org.springframework.stereotype.Controller;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RequestParam;

/** The least that a controller can do with a session. Without a session, each answers 404. */
@Controller
@ConditionalOnWebApplication(type = ConditionalOnWebApplication.Type.SERVLET)
class Bench {
    private static final int VALUE_LENGTH = 200;

    private final AtomicLong writes = new AtomicLong();

    /** Reads every attribute, and answers with their total length. */
    @GetMapping("/bench/read")
    void read(HttpServletRequest request, HttpServletResponse response) throws IOException {
        HttpSession session = request.getSession(false);
        if (session == null) {
            response.setStatus(HttpServletResponse.SC_NOT_FOUND);
            return;
        }
        int length = 0;
        for (String name : Collections.list(session.getAttributeNames())) {
            length += session.getAttribute(name).toString().length();
        }
        response.getOutputStream().print(length);
    }

    /** Sets one attribute to the query's value, or else to 200 characters that it never had. */
    @GetMapping("/bench/write")
    void write(@RequestParam String name, @RequestParam(required = false) String value,
            HttpServletRequest request, HttpServletResponse response) {
        HttpSession session = request.getSession(false);
        if (session == null) {
            response.setStatus(HttpServletResponse.SC_NOT_FOUND);
            return;
        }
        session.setAttribute(name, value != null ? value : freshValue());
    }

    private String freshValue() {
        String count = Long.toString(writes.incrementAndGet());
        return count + "j".repeat(VALUE_LENGTH - count.length());
    }
}
