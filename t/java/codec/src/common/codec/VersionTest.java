package codec;

import static codec.Checks.check;
import static codec.Checks.expect;
import static codec.Checks.expectEqual;

import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.UUID;
import org.springframework.mock.web.MockFilterChain;
import org.springframework.mock.web.MockHttpServletRequest;
import org.springframework.mock.web.MockHttpServletResponse;
import org.springframework.security.core.Authentication;
import org.springframework.security.core.SpringSecurityCoreVersion;
import org.springframework.security.core.context.SecurityContext;
import org.springframework.security.web.authentication.SavedRequestAwareAuthenticationSuccessHandler;
import org.springframework.security.web.csrf.CsrfFilter;
import org.springframework.security.web.csrf.CsrfToken;
import org.springframework.security.web.csrf.HttpSessionCsrfTokenRepository;
import org.springframework.security.web.savedrequest.HttpSessionRequestCache;
import org.springframework.security.web.savedrequest.SimpleSavedRequest;

/** What we write for the Spring Security on the class path, judged by its own filters. Argument: the driver. */
final class VersionTest {
    private static final String VERSION = SpringSecurityCoreVersion.getVersion();
    private static final String SAVED = "SPRING_SECURITY_SAVED_REQUEST";
    private static final String CSRF = HttpSessionCsrfTokenRepository.class.getName() + ".CSRF_TOKEN";
    private static final String QUERY = "v=2&x=c++&y=%C3%A9%26";

    private final Codec codec;
    private final Format format;

    private VersionTest(Codec codec, Format format) {
        this.codec = codec;
        this.format = format;
    }

    public static void main(String[] arguments) throws Exception {
        var codec = new Codec(arguments[0]);
        for (Format format : Format.USUAL) {
            var test = new VersionTest(codec, format);
            check(format + ": it accepts our login", test::acceptsOurLogin);
            check(format + ": its login returns to just the page that we saved", test::returnsToOurPage);
            check(format + ": its cache replays that request, with its language and no cookie", test::replaysOurRequest);
            check(format + ": we read the page that it saved", test::readsItsPage);
            check(format + ": its CSRF filter accepts our token, and no other", test::acceptsOurToken);
            check(format + ": we accept its CSRF token, and no other", test::acceptsItsToken);
            check(format + ": WebFlux gets its own forms", test::writesForWebFlux);
        }
        check("it fails on a login that was written for another version", () -> {
            String other = VERSION.compareTo("6.2") < 0 ? "6.2" : "6.1";
            try {
                Format.JAVA.read(codec.ask("write-login", Format.JAVA, "[\"alice\"]", other));
                expect(false, "it was read");
            } catch (java.io.InvalidClassException expected) {
                expect(expected.getMessage().contains("serialVersionUID"), expected);
            }
        });
    }

    private void acceptsOurLogin() throws Exception {
        Object context = format.read(codec.ask("write-login", format, "[\"zoë\",\"ROLE_A\"]", VERSION));
        Authentication login = ((SecurityContext) context).getAuthentication();
        expect(login.isAuthenticated(), login);
        expectEqual("zoë [ROLE_A]", login.getName() + " " + login.getAuthorities());
        expectEqual(List.of("zoë", "ROLE_A"), codec.readLogin(format.write(context)));
    }

    private byte[] save(String scheme, int port, String query, String version) throws Exception {
        var request = new HashMap<String, Object>(Map.of("scheme", scheme, "host", "example.com", "port", port,
                "path", "/shop/a%20b", "context", "/shop", "language", "de-CH, fr;q=0.8, *;q=0.1"));
        if (query != null) {
            request.put("query", query);
        }
        return codec.ask("write-saved-request", format, Generation.PLAIN.writeValueAsBytes(request), version);
    }

    private static MockHttpServletRequest page(String query) {
        var request = new MockHttpServletRequest("GET", "/shop/a%20b");
        request.setScheme("https");
        request.setServerName("example.com");
        request.setServerPort(8443);
        request.setContextPath("/shop");
        request.setServletPath("/a b");
        request.setQueryString(query);
        return request;
    }

    private void expectReturn(String url, byte[] saved) throws Exception {
        var request = new MockHttpServletRequest("POST", "/shop/login");
        var response = new MockHttpServletResponse();
        request.getSession().setAttribute(SAVED, format.read(saved));
        new SavedRequestAwareAuthenticationSuccessHandler().onAuthenticationSuccess(request, response, null);
        expectEqual(url, response.getRedirectedUrl());
        expectEqual(url, codec.askText("read-saved-request", saved, ""));
    }

    private void returnsToOurPage() throws Exception {
        expectReturn("https://example.com/shop/a%20b?" + QUERY, save("https", 443, QUERY, VERSION));
        expectReturn("http://example.com:443/shop/a%20b", save("http", 443, null, VERSION));
        expectReturn("http://example.com/shop/a%20b?q=%C3%A9%0D%0A", save("http", 80, "q=é\r\n", VERSION));
    }

    /** From version 6 on, the cache looks only at a request that has this parameter. */
    private void replaysOurRequest() throws Exception {
        var request = page(QUERY + "&continue");
        request.addParameter("continue", "");
        request.getSession().setAttribute(SAVED, format.read(save("https", 8443, QUERY + "&continue", VERSION)));
        var replayed = new HttpSessionRequestCache().getMatchingRequest(request, new MockHttpServletResponse());
        expect(replayed != null && request.getSession().getAttribute(SAVED) == null, "it did not match");
        expectEqual("text/html", replayed.getHeader("ACCEPT"));
        expectEqual(null, replayed.getHeader("Cookie"));
        expectEqual(List.of(new Locale("de", "CH"), Locale.FRENCH), java.util.Collections.list(replayed.getLocales()));
    }

    private void readsItsPage() throws Exception {
        var request = page(QUERY);
        new HttpSessionRequestCache().saveRequest(request, new MockHttpServletResponse());
        expectEqual("https://example.com:8443/shop/a%20b?" + QUERY,
                codec.askText("read-saved-request", format.write(request.getSession().getAttribute(SAVED)), ""));
        expectEqual("/b", codec.askText("read-saved-request", Format.JAVA.write(new SimpleSavedRequest("/b")), ""));
    }

    private static MockHttpServletRequest filter(String method, Object stored, String presented) throws Exception {
        var request = new MockHttpServletRequest(method, "/logout");
        var chain = new MockFilterChain();
        request.getSession().setAttribute(CSRF, stored);
        request.addParameter("_csrf", presented);
        new CsrfFilter(new HttpSessionCsrfTokenRepository()).doFilter(request, new MockHttpServletResponse(), chain);
        return chain.getRequest() != null ? request : null;
    }

    private void acceptsOurToken() throws Exception {
        byte[] stored = codec.ask("write-csrf", format, UUID.randomUUID(), VERSION);
        byte[] other = codec.ask("write-csrf", format, UUID.randomUUID(), VERSION);
        for (int i = 0; i < 10; i++) {
            expect(filter("POST", format.read(stored), codec.askText("mask-csrf", stored, VERSION)) != null, "refused");
        }
        expect(filter("POST", format.read(stored), codec.askText("mask-csrf", other, VERSION)) == null, "accepted");
    }

    private void acceptsItsToken() throws Exception {
        for (int i = 0; i < 10; i++) {
            var request = filter("GET", null, "");
            String shown = ((CsrfToken) request.getAttribute("_csrf")).getToken();
            String token = codec.askText("mask-csrf", format.write(request.getSession().getAttribute(CSRF)), "5.7");
            expectEqual("true", codec.askText("match-csrf", token, shown));
            expectEqual("false", codec.askText("match-csrf", UUID.randomUUID(), shown));
            expectEqual("false", codec.askText("match-csrf", token, shown.substring(1)));
        }
    }

    private void writesForWebFlux() throws Exception {
        Object token = format.read(codec.ask("write-csrf", format, "t0k3n", VERSION + " webflux"));
        expectEqual("t0k3n", ((org.springframework.security.web.server.csrf.CsrfToken) token).getToken());
        byte[] saved = save("https", 443, QUERY, VERSION + " webflux");
        expectEqual("/shop/a%20b?" + QUERY, format.read(saved));
        expectEqual("/shop/a%20b?" + QUERY, codec.askText("read-saved-request", saved, ""));
    }
}
