package codec;

import static codec.Checks.check;
import static codec.Checks.expect;
import static codec.Checks.expectEqual;
import static codec.Logins.SECRET;

import jakarta.servlet.http.Cookie;
import java.io.File;
import java.io.ObjectStreamClass;
import java.io.Serializable;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.*;
import java.util.jar.JarFile;
import org.apereo.cas.client.authentication.AttributePrincipalImpl;
import org.apereo.cas.client.validation.AssertionImpl;
import org.springframework.mock.web.MockHttpServletRequest;
import org.springframework.objenesis.ObjenesisStd;
import org.springframework.security.cas.authentication.CasAuthenticationToken;
import org.springframework.security.core.userdetails.User;
import org.springframework.security.ldap.userdetails.LdapAuthority;
import org.springframework.security.oauth2.core.endpoint.OAuth2AuthorizationRequest;
import org.springframework.security.saml2.provider.service.authentication.DefaultSaml2AuthenticatedPrincipal;
import org.springframework.security.saml2.provider.service.authentication.Saml2Authentication;
import org.springframework.security.web.authentication.WebAuthenticationDetails;
import org.springframework.security.web.savedrequest.DefaultSavedRequest;
import org.springframework.security.web.savedrequest.HttpSessionRequestCache;
import org.springframework.security.web.savedrequest.SimpleSavedRequest;
import org.springframework.security.web.webauthn.api.Bytes;
import org.springframework.security.web.webauthn.api.PublicKeyCredentialRequestOptions;

/** No secret is shown, of any serializable class of Spring Security. */
final class SecretTest {
    /** Each text field that is shown has to be here, by its name or with its class. */
    private static final Set<String> HARMLESS = Set.of(("""
            DefaultCsrfToken.token actorTokenType assertionConsumerServiceLocation authenticationRequestUri authority
            authorizationUri authorizedClientRegistrationId carLicense clientId clientName clientRegistrationId
            comment contextPath dataCode departmentNumber description destinationIndicator details displayName dn
            domain employeeNumber entityId errorCode extensionId givenName headerName homePhone homePostalAddress id
            identifier initials input issuerUri jwkSetUri location mail matchingRequestParameterName method mobile
            name nameAttributeKey nameId nameIdFormat o ou parameterName path pathInfo postLogoutRedirectUri
            postalAddress postalCode principal principalClaimName principalName redirectUri registeredClientId
            registrationId relyingPartyRegistrationId remoteAddress requestURI requestURL requestUri
            requestedTokenType resourceUri role roomNumber rpId scheme scope serverName servletPath sigAlg
            singleLogoutServiceLocation singleLogoutServiceResponseLocation singleSignOnServiceLocation sn street
            subjectTokenType telephoneNumber title tokenTypeHint tokenUri uid uri userInfoUri userNameAttributeName
            username value attrib
            adviceBeanName metadataSourceBeanName filterTarget
            """).split("\\s+"));

    private SecretTest() {
    }

    static class Customer extends User {
        public String totpSecret = SECRET;
        public String apiToken = SECRET;

        Customer() {
            super("alice", SECRET, Logins.ROLES);
        }
    }

    static class Account implements Serializable {
        public String email = "alice";
        public String passwordHash = SECRET;
    }

    static class Wifi implements Serializable {
        public String network = "guests";
        public String password = SECRET;
    }

    static Object savedRequest() {
        var request = new MockHttpServletRequest("GET", "/alice");
        request.setCookies(new Cookie("remember-me", SECRET));
        request.addHeader("X-Api-Auth", SECRET);
        request.setQueryString("t=" + SECRET);
        request.addParameter("t", SECRET);
        new HttpSessionRequestCache().saveRequest(request, null);
        return request.getSession().getAttribute("SPRING_SECURITY_SAVED_REQUEST");
    }

    /** Each has "alice" where it may be seen. */
    private static List<Object> samples() {
        var user = new User("alice", SECRET, Logins.ROLES);
        var assertion = new AssertionImpl(new AttributePrincipalImpl("alice", new HashMap<>(), SECRET, null));
        return List.of(savedRequest(), new SimpleSavedRequest((DefaultSavedRequest) savedRequest()), new Customer(),
                new Account(), new WebAuthenticationDetails("alice", SECRET),
                new Saml2Authentication(new DefaultSaml2AuthenticatedPrincipal("alice", Map.of()), SECRET, Logins.ROLES),
                new CasAuthenticationToken("key", user, SECRET, Logins.ROLES, user, assertion),
                new LdapAuthority("alice", "cn=a", new HashMap<>(Map.of("userPassword", new ArrayList<>(List.of(SECRET))))),
                OAuth2AuthorizationRequest.authorizationCode().authorizationUri("https://example.com/").clientId("alice")
                        .state(SECRET).attributes(Map.of("code_verifier", SECRET, "nonce", SECRET))
                        .additionalParameters(Map.of("login_hint_jwt", SECRET)).build());
    }

    private static List<Class<?>> serializableClasses() throws Exception {
        var classes = new ArrayList<Class<?>>();
        for (String path : System.getProperty("java.class.path").split(File.pathSeparator)) {
            if (path.contains("spring-security-")) {
                try (var jar = new JarFile(path)) {
                    jar.stream().map(Object::toString).filter(name -> name.endsWith(".class"))
                            .forEach(name -> load(name.replace(".class", "").replace('/', '.'), classes));
                }
            }
        }
        return classes;
    }

    /** Events and Jackson's helpers are serializable, but are never stored. */
    private static void load(String name, List<Class<?>> classes) {
        try {
            Class<?> type = Class.forName(name, false, SecretTest.class.getClassLoader());
            if (Serializable.class.isAssignableFrom(type) && !Modifier.isAbstract(type.getModifiers()) && !type.isEnum()
                    && !type.isRecord() && !name.contains(".jackson") && !EventObject.class.isAssignableFrom(type)
                    && !type.getSimpleName().isEmpty()) {
                ObjectStreamClass.lookup(Class.forName(name));
                classes.add(type);
            }
        } catch (ClassNotFoundException | LinkageError needsAnotherLibrary) {
            return;
        }
    }

    /** An object whose text fields each hold their own name. */
    private static Object labelled(Class<?> type, List<Field> fields) throws Exception {
        Object object = new ObjenesisStd().newInstance(type);
        for (Class<?> at = type; at.getName().startsWith("org.springframework."); at = at.getSuperclass()) {
            for (Field field : at.getDeclaredFields()) {
                if ((field.getModifiers() & (Modifier.STATIC | Modifier.TRANSIENT)) == 0 && field.getType().isAssignableFrom(String.class)) {
                    field.setAccessible(true);
                    field.set(object, "?<" + field.getName() + ">");
                    fields.add(field);
                }
            }
        }
        return object;
    }

    static void run(Codec codec) {
        for (Object sample : samples()) {
            for (Format format : List.of(Format.JAVA, Format.OPEN_JSON)) {
                check(format + ": no secret is shown of a " + sample.getClass().getSimpleName(), () -> {
                    String json = codec.renderText(format.write(sample));
                    expect(json.contains("alice") && !json.contains(SECRET), json);
                });
            }
        }
        check("nor of a WebAuthn login that is under way", () -> {
            var options = PublicKeyCredentialRequestOptions.builder().challenge(new Bytes(new byte[9])).rpId("alice").build();
            String json = codec.renderText(Format.JAVA.write(options));
            expect(json.contains("alice") && !json.contains("AAAAAAAAAAAA"), json);
        });
        check("plain-json: nor of a User", () -> {
            byte[] json = codec.ask("render", Format.PLAIN_JSON, Format.PLAIN_JSON.write(new Customer()), "");
            expect(new String(json).contains("alice") && !new String(json).contains(SECRET), new String(json));
        });
        check("an app's own data is shown, whatever it is called", () -> {
            for (Object value : List.of(new Wifi(), new HashMap<>(Map.of("username", "u", "password", SECRET)))) {
                expect(codec.renderText(Format.JAVA.write(value)).contains(SECRET), value);
                expect(codec.renderText(Format.OPEN_JSON.write(value)).contains(SECRET), value);
            }
        });
        check("each text that is shown of any serializable class is known to be harmless", () -> {
            var unknown = new TreeSet<String>();
            List<Class<?>> classes = serializableClasses();
            for (Class<?> type : classes) {
                var fields = new ArrayList<Field>();
                String json = codec.renderText(Format.JAVA.write(labelled(type, fields)));
                fields.stream().filter(field -> json.contains("<" + field.getName() + ">") && !HARMLESS.contains(field.getName()))
                        .map(field -> field.getDeclaringClass().getSimpleName() + "." + field.getName())
                        .filter(name -> !HARMLESS.contains(name)).forEach(unknown::add);
            }
            expect(classes.size() > 100, classes.size() + " classes");
            expectEqual(Set.of(), unknown);
        });
    }
}
