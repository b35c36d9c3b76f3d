package codec;

import com.fasterxml.jackson.annotation.JsonAutoDetect;
import java.io.Serializable;
import java.time.Instant;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.springframework.security.authentication.AnonymousAuthenticationToken;
import org.springframework.security.authentication.RememberMeAuthenticationToken;
import org.springframework.security.authentication.UsernamePasswordAuthenticationToken;
import org.springframework.security.core.AuthenticatedPrincipal;
import org.springframework.security.core.Authentication;
import org.springframework.security.core.GrantedAuthority;
import org.springframework.security.core.authority.AuthorityUtils;
import org.springframework.security.core.userdetails.User;
import org.springframework.security.oauth2.client.authentication.OAuth2AuthenticationToken;
import org.springframework.security.oauth2.core.OAuth2AccessToken;
import org.springframework.security.oauth2.core.oidc.OidcIdToken;
import org.springframework.security.oauth2.core.oidc.OidcUserInfo;
import org.springframework.security.oauth2.core.oidc.user.DefaultOidcUser;
import org.springframework.security.oauth2.core.oidc.user.OidcUserAuthority;
import org.springframework.security.oauth2.core.user.DefaultOAuth2User;
import org.springframework.security.oauth2.core.user.OAuth2User;
import org.springframework.security.oauth2.jwt.Jwt;
import org.springframework.security.oauth2.server.resource.authentication.BearerTokenAuthentication;
import org.springframework.security.oauth2.server.resource.authentication.JwtAuthenticationToken;
import org.springframework.security.oauth2.server.resource.introspection.OAuth2IntrospectionAuthenticatedPrincipal;
import org.springframework.security.web.authentication.WebAuthenticationDetails;
import org.springframework.security.web.authentication.preauth.PreAuthenticatedAuthenticationToken;
import org.springframework.security.web.authentication.switchuser.SwitchUserGrantedAuthority;

/** Real tokens, with every credential still in them. */
final class Logins {
    static final String SECRET = "hunter2";
    static final List<GrantedAuthority> ROLES = AuthorityUtils.createAuthorityList("ROLE_USER", "ROLE_É\\\"");
    private static final Instant ISSUED = Instant.ofEpochSecond(1700000000);
    private static final Instant EXPIRES = ISSUED.plusSeconds(60);

    private Logins() {
    }

    /** Its field "username" is not its name. */
    @JsonAutoDetect(fieldVisibility = JsonAutoDetect.Visibility.ANY)
    static class Member implements AuthenticatedPrincipal, Serializable {
        String username = "decoy";
        String passwordHash = SECRET;

        @Override
        public String getName() {
            return "member-7";
        }
    }

    static class Guest extends AnonymousAuthenticationToken {
        Guest() {
            super("key", "guest", ROLES);
        }
    }

    private static Authentication oauth2(OAuth2User user) {
        return new OAuth2AuthenticationToken(user, user.getAuthorities(), "provider");
    }

    private static Authentication oidc(String nameClaim) {
        var token = new OidcIdToken(SECRET, ISSUED, EXPIRES, Map.of("sub", "248", "nickname", "from token"));
        var info = new OidcUserInfo(Map.of("sub", "248", "nickname", "from info", "email", "zoë@example.com"));
        return oauth2(new DefaultOidcUser(List.of(new OidcUserAuthority(token, info), ROLES.get(0)), token, info, nameClaim));
    }

    static Authentication form() {
        var token = UsernamePasswordAuthenticationToken.authenticated(new User("zoë😀", SECRET, ROLES), SECRET, ROLES);
        token.setDetails(new WebAuthenticationDetails("127.0.0.1", null));
        return token;
    }

    static Authentication custom() {
        return UsernamePasswordAuthenticationToken.authenticated(new Member(), SECRET, ROLES);
    }

    static Map<String, Authentication> loggedIn() {
        var user = new User("alice", SECRET, AuthorityUtils.createAuthorityList("ROLE_NOT_THE_TOKENS"));
        var logins = new LinkedHashMap<String, Authentication>();
        logins.put("form", form());
        logins.put("no authorities", UsernamePasswordAuthenticationToken.authenticated("bob", SECRET, List.of()));
        logins.put("remember-me", new RememberMeAuthenticationToken("key", user, ROLES));
        logins.put("pre-authenticated", new PreAuthenticatedAuthenticationToken("carol", SECRET, ROLES));
        logins.put("switched user", UsernamePasswordAuthenticationToken.authenticated(user, null,
                List.of(new SwitchUserGrantedAuthority("ROLE_PREVIOUS_ADMINISTRATOR", form()))));
        logins.put("OAuth2", oauth2(new DefaultOAuth2User(ROLES, Map.of("login", "dan", "name", "decoy"), "login")));
        logins.put("OAuth2 by number", oauth2(new DefaultOAuth2User(ROLES, Map.of("id", 583231), "id")));
        logins.put("OAuth2 by large number", oauth2(new DefaultOAuth2User(ROLES, Map.of("id", 1L << 40), "id")));
        logins.put("OIDC", oidc("sub"));
        logins.put("OIDC by user info", oidc("email"));
        logins.put("OIDC by a claim of both", oidc("nickname"));
        Generation.ownLogins().forEach(login -> logins.put(login.getName(), login));
        return logins;
    }

    /** Spring Security has no Jackson module for these. */
    static Map<String, Authentication> bearers() {
        var jwt = new Jwt(SECRET, ISSUED, EXPIRES, Map.of("alg", "none"), Map.of("sub", "erin"));
        var opaque = new OAuth2AccessToken(OAuth2AccessToken.TokenType.BEARER, SECRET, ISSUED, EXPIRES);
        var principal = new OAuth2IntrospectionAuthenticatedPrincipal(new HashMap<>(Map.of("sub", "fay")), ROLES);
        return Map.of("JWT", new JwtAuthenticationToken(jwt, ROLES),
                "JWT by another claim", new JwtAuthenticationToken(jwt, ROLES, "other"),
                "opaque token", new BearerTokenAuthentication(principal, opaque, ROLES));
    }

    static Map<String, Authentication> keptOut() {
        var revoked = form();
        revoked.setAuthenticated(false);
        var logins = new LinkedHashMap<String, Authentication>();
        logins.put("an empty context", null);
        logins.put("anonymous", new AnonymousAuthenticationToken("key", "anonymousUser", ROLES));
        logins.put("a subclass of anonymous", new Guest());
        logins.put("unauthenticated", UsernamePasswordAuthenticationToken.unauthenticated("alice", SECRET));
        logins.put("not yet pre-authenticated", new PreAuthenticatedAuthenticationToken("carol", SECRET));
        logins.put("no longer authenticated", revoked);
        logins.put("an empty name", UsernamePasswordAuthenticationToken.authenticated("", null, ROLES));
        return logins;
    }
}
