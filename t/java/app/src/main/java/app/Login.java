package app;

import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.springframework.security.authentication.AnonymousAuthenticationToken;
import org.springframework.security.authentication.RememberMeAuthenticationToken;
import org.springframework.security.authentication.UsernamePasswordAuthenticationToken;
import org.springframework.security.core.Authentication;
import org.springframework.security.core.GrantedAuthority;
import org.springframework.security.core.authority.AuthorityUtils;
import org.springframework.security.core.context.SecurityContext;
import org.springframework.security.core.context.SecurityContextImpl;
import org.springframework.security.core.userdetails.User;
import org.springframework.security.oauth2.client.authentication.OAuth2AuthenticationToken;
import org.springframework.security.oauth2.core.oidc.OidcIdToken;
import org.springframework.security.oauth2.core.oidc.user.DefaultOidcUser;
import org.springframework.security.oauth2.core.oidc.user.OidcUserAuthority;
import org.springframework.security.oauth2.core.user.DefaultOAuth2User;
import org.springframework.security.oauth2.core.user.OAuth2UserAuthority;
import org.springframework.security.web.authentication.preauth.PreAuthenticatedAuthenticationToken;

/** A security context of any kind, made of the classes that the real filters use. */
record Login(String kind, String name, List<String> authorities, List<String> factors) {
    private static final String SECRET = "s3cret-credential";

    SecurityContext toContext() {
        return new SecurityContextImpl(token());
    }

    private Authentication token() {
        List<GrantedAuthority> granted = granted();
        return switch (kind == null ? "password" : kind) {
            case "password" -> UsernamePasswordAuthenticationToken.authenticated(
                    new User(name, SECRET, granted), SECRET, granted);
            case "remember-me" -> new RememberMeAuthenticationToken(
                    "key", new User(name, SECRET, granted), granted);
            case "pre-authenticated" ->
                    new PreAuthenticatedAuthenticationToken(name, SECRET, granted);
            case "oauth2" -> oauth2(granted);
            case "oidc" -> oidc(granted);
            case "custom" -> UsernamePasswordAuthenticationToken.authenticated(
                    new Member(name), null, granted);
            case "subclass" -> UsernamePasswordAuthenticationToken.authenticated(
                    Own.TenantUser.of(name, SECRET, granted), null, granted);
            case "details" -> UsernamePasswordAuthenticationToken.authenticated(
                    new Own.Details(name, SECRET, "admin"), null, granted);
            case "enum" -> UsernamePasswordAuthenticationToken.authenticated(
                    name, null, authorities.stream().map(Own.Role::valueOf).toList());
            case "half-way" -> new Own.HalfWay(name, granted);
            case "anonymous" -> new AnonymousAuthenticationToken("key", name, granted);
            case "unauthenticated" ->
                    UsernamePasswordAuthenticationToken.unauthenticated(name, SECRET);
            case "empty" -> null;
            default -> throw new IllegalArgumentException("unknown kind of login " + kind);
        };
    }

    private List<GrantedAuthority> granted() {
        List<GrantedAuthority> granted = new ArrayList<>(AuthorityUtils.createAuthorityList(
                authorities == null ? List.of("ROLE_USER") : authorities));
        if (factors != null) {
            factors.forEach(factor -> granted.add(Generation.factor(factor)));
        }
        return granted;
    }

    private Authentication oauth2(List<GrantedAuthority> granted) {
        Map<String, Object> profile = Map.of("id", 42, "login", name, "name", "Not The Name");
        granted.add(new OAuth2UserAuthority(profile));
        return new OAuth2AuthenticationToken(
                new DefaultOAuth2User(granted, profile, "login"), granted, "provider");
    }

    private Authentication oidc(List<GrantedAuthority> granted) {
        Instant now = Instant.now();
        OidcIdToken token = OidcIdToken.withTokenValue(SECRET)
                .subject(name)
                .claim("name", "Not The Name")
                .issuedAt(now)
                .expiresAt(now.plus(Duration.ofHours(1)))
                .build();
        granted.add(new OidcUserAuthority(token));
        return new OAuth2AuthenticationToken(
                new DefaultOidcUser(granted, token), granted, "provider");
    }
}
