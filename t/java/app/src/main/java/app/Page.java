package app;

import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpSession;
import java.io.IOException;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.springframework.boot.SpringBootVersion;
import org.springframework.boot.autoconfigure.condition.ConditionalOnWebApplication;
import org.springframework.core.io.ClassPathResource;
import org.springframework.http.HttpStatus;
import org.springframework.http.ResponseEntity;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.util.HtmlUtils;

/** The page that the demo shows: who is logged in, and the cart. */
@RestController
@ConditionalOnWebApplication(type = ConditionalOnWebApplication.Type.SERVLET)
class Page {
    private static final Pattern PLACEHOLDER = Pattern.compile("\\{\\{(\\w+)}}");

    @GetMapping(path = "/", produces = "text/html;charset=UTF-8")
    String show(HttpServletRequest request) throws IOException {
        String user = request.getRemoteUser();
        HttpSession session = request.getSession(false);
        Map<String, String> html = Map.of(
                "version", SpringBootVersion.getVersion(),
                "user", user == null ? "" : HtmlUtils.htmlEscape(user),
                "ifUser", hiddenUnless(user != null),
                "ifGuest", hiddenUnless(user == null),
                "ifRefused", hiddenUnless(request.getParameter("error") != null),
                "cart", cart(items(session)));
        String template = new ClassPathResource("page.html").getContentAsString(StandardCharsets.UTF_8);
        return PLACEHOLDER.matcher(template)
                .replaceAll(match -> Matcher.quoteReplacement(html.get(match.group(1))));
    }

    @PostMapping("/cart")
    ResponseEntity<Void> addToCart(@RequestParam String item, HttpSession session) {
        List<Object> cart = new ArrayList<>(items(session));
        cart.add(item);
        session.setAttribute("cart", cart);
        return ResponseEntity.status(HttpStatus.SEE_OTHER).location(URI.create(".")).build();
    }

    private static String hiddenUnless(boolean shown) {
        return shown ? "" : "hidden";
    }

    private static String cart(List<?> items) {
        if (items.isEmpty()) {
            return "<p>The cart is empty.</p>";
        }
        return items.stream()
                .map(item -> "<li>" + HtmlUtils.htmlEscape(String.valueOf(item)) + "</li>")
                .collect(Collectors.joining("", "<ul>", "</ul>"));
    }

    private static List<?> items(HttpSession session) {
        return session != null && session.getAttribute("cart") instanceof List<?> items
                ? items : List.of();
    }
}
