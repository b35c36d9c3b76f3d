package shop;

import static org.springframework.web.util.HtmlUtils.htmlEscape;

import jakarta.servlet.http.HttpSession;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.security.Principal;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.springframework.boot.SpringBootVersion;
import org.springframework.security.core.annotation.AuthenticationPrincipal;
import org.springframework.security.web.csrf.CsrfToken;
import org.springframework.stereotype.Controller;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.ResponseBody;

/** The shop's pages and forms. */
@Controller
class Pages {
    @GetMapping(path = "/", produces = "text/html;charset=UTF-8")
    @ResponseBody
    String home(Principal user, CsrfToken csrf, HttpSession session) throws IOException {
        return fill("/home.html", Map.of(
                "version", SpringBootVersion.getVersion(),
                "csrf", csrf.getToken(),
                "user", user == null ? "" : htmlEscape(user.getName()),
                "ifUser", user == null ? "hidden" : "",
                "ifGuest", user == null ? "" : "hidden",
                "cart", listItems(items(session)),
                "tea", listItems(tea(session).lines)));
    }

    @PostMapping("/cart")
    String addItem(@RequestParam String item, HttpSession session) {
        List<Object> items = items(session);
        items.add(item);
        session.setAttribute("cart", items);
        return "redirect:/";
    }

    @PostMapping("/tea")
    String addTea(@RequestParam String product, HttpSession session) {
        Cart cart = tea(session);
        cart.add(product);
        session.setAttribute("teaCart", cart);
        return "redirect:/";
    }

    @GetMapping(path = "/account", produces = "text/plain")
    @ResponseBody
    String account(@AuthenticationPrincipal Customer customer) {
        return "Customer " + customer.getNumber() + ": " + customer.getUsername();
    }

    @GetMapping(path = "/stock", produces = "text/plain")
    @ResponseBody
    String stock(Principal user) {
        return "Stock, for " + user.getName();
    }

    private static List<Object> items(HttpSession session) {
        return new ArrayList<>(session.getAttribute("cart") instanceof List<?> list ? list : List.of());
    }

    private static Cart tea(HttpSession session) {
        Cart cart = (Cart) session.getAttribute("teaCart");
        return cart != null ? cart : new Cart();
    }

    private static String listItems(List<?> items) {
        return items.stream().map(item -> "<li>" + htmlEscape(String.valueOf(item), "UTF-8") + "</li>")
                .collect(Collectors.joining());
    }

    private static String fill(String template, Map<String, String> html) throws IOException {
        try (InputStream in = Pages.class.getResourceAsStream(template)) {
            return Pattern.compile("\\{\\{(\\w+)}}")
                    .matcher(new String(in.readAllBytes(), StandardCharsets.UTF_8))
                    .replaceAll(name -> Matcher.quoteReplacement(html.get(name.group(1))));
        }
    }
}
