/* Who a stored SecurityContext says is logged in. Only fields can be read here, never a method, so
 * a name is derived only where Spring Security's own classes say how. */
#include "config.h"
#include "codec/security.h"

#include <apr_cstr.h>
#include <apr_lib.h>
#include <apr_strings.h>

#include "codec/accessor.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

/* One string may be referred to any number of times, so the context's size is no bound. */
#define TEXT_MAX ((apr_size_t)1024 * 1024)
#define NAME_KEY_MAX 256

typedef struct reading_t {
    const sps_accessor_t *accessor;
    sps_login_t *login;
    int authorities_seen;
    apr_size_t text_size;
    apr_pool_t *pool;
    sps_result_t *result;
} reading_t;

/* Principals whose name is in a field. */
static const struct {
    const char *class_name;
    const char *field;
} named_principals[] = {
    {SPS_SECURITY_PACKAGE "core.userdetails.User", "username"},
    {SPS_SECURITY_PACKAGE "ldap.userdetails.LdapUserDetailsImpl", "username"},
    {SPS_SECURITY_PACKAGE "ldap.userdetails.Person", "username"},
    {SPS_SECURITY_PACKAGE "ldap.userdetails.InetOrgPerson", "username"},
    {SPS_SECURITY_PACKAGE "oauth2.core.DefaultOAuth2AuthenticatedPrincipal", "name"},
    {SPS_SECURITY_PACKAGE
     "saml2.provider.service.authentication.DefaultSaml2AuthenticatedPrincipal",
     "name"},
    {SPS_SECURITY_PACKAGE "web.webauthn.api.ImmutablePublicKeyCredentialUserEntity", "name"},
};

/* Their constructors authenticate them, and their Jackson mix-ins leave the flag out. */
static const char *const always_authenticated[] = {
    SPS_SECURITY_PACKAGE "authentication.ott.OneTimeTokenAuthentication",
    SPS_SECURITY_PACKAGE "oauth2.client.authentication.OAuth2AuthenticationToken",
    SPS_SECURITY_PACKAGE "saml2.provider.service.authentication.Saml2Authentication",
    SPS_SECURITY_PACKAGE "saml2.provider.service.authentication.Saml2AssertionAuthentication",
    SPS_SECURITY_PACKAGE "web.webauthn.authentication.WebAuthnAuthentication",
};

static bool is_authenticated(const sps_accessor_t *accessor, const void *token)
{
    sps_flag_t flag = accessor->flag(token, "authenticated");

    for (apr_size_t i = 0; flag == SPS_FLAG_MISSING && i < COUNT(always_authenticated); i++) {
        if (accessor->is_a(token, always_authenticated[i])) {
            return true;
        }
    }
    return flag == SPS_FLAG_TRUE;
}

/* JSON does not tell a subclass of the anonymous token, but it has a keyHash, as only the
 * remember-me and CAS tokens otherwise do in a session. */
static bool is_anonymous(const sps_accessor_t *accessor, const void *token)
{
    return accessor->is_a(token,
                          SPS_SECURITY_PACKAGE "authentication.AnonymousAuthenticationToken") ||
           (accessor->field(token, "keyHash") != NULL &&
            !accessor->is_a(token,
                            SPS_SECURITY_PACKAGE "authentication.RememberMeAuthenticationToken") &&
            !accessor->is_a(token,
                            SPS_SECURITY_PACKAGE "cas.authentication.CasAuthenticationToken"));
}

/* NULL after a failure. */
static const char *copy_chars(reading_t *reading, sps_chars_t chars)
{
    reading->text_size += (apr_size_t)(chars.end - chars.at);
    if (reading->text_size > TEXT_MAX) {
        sps_fail(reading->result, SPS_E_TOO_LARGE,
                 "the security context's name and authorities take more than 1 MiB");
        return NULL;
    }
    const char *text = sps_chars_text(chars, reading->pool);
    if (text == NULL) {
        sps_fail(reading->result, SPS_E_INVALID,
                 "the security context has a name that holds a NUL or is not valid Unicode");
    }
    return text;
}

/* NULL if the node is no string, and after a failure. */
static const char *copy_text(reading_t *reading, const void *node)
{
    sps_chars_t chars;

    return reading->accessor->string(node, &chars) ? copy_chars(reading, chars) : NULL;
}

static bool is_springs(const sps_accessor_t *accessor, const void *node)
{
    sps_chars_t name;

    return accessor->class_name(node, &name) && sps_chars_start_with(name, SPS_SECURITY_PACKAGE);
}

static const char *copy_class_name(reading_t *reading, const void *node)
{
    sps_chars_t name;

    return reading->accessor->class_name(node, &name) && name.at < name.end
               ? copy_chars(reading, name)
               : "(no name)";
}

/* Jackson leaves out an OIDC user's attributes, which are the claims of the ID token over those of
 * the user info. */
static const void *find_oauth2_attribute(const sps_accessor_t *accessor, const void *user,
                                         sps_chars_t key)
{
    const void *attributes = accessor->field(user, "attributes");

    if (attributes != NULL) {
        return accessor->entry(attributes, key);
    }
    const void *claim =
        accessor->entry(accessor->field(accessor->field(user, "idToken"), "claims"), key);
    return claim
               ? claim
               : accessor->entry(accessor->field(accessor->field(user, "userInfo"), "claims"), key);
}

/* Some providers, GitHub for one, number their users. */
static const char *read_oauth2_name(reading_t *reading, const void *user)
{
    const sps_accessor_t *accessor = reading->accessor;
    sps_chars_t key;
    int64_t number;

    if (!accessor->string(accessor->field(user, "nameAttributeKey"), &key) ||
        key.end - key.at > NAME_KEY_MAX) {
        return NULL;
    }
    const void *name = find_oauth2_attribute(accessor, user, key);
    if (accessor->integer(name, &number)) {
        return apr_psprintf(reading->pool, "%" APR_INT64_T_FMT, (apr_int64_t)number);
    }
    return copy_text(reading, name);
}

static const char *read_name(reading_t *reading, const void *token, const void *principal)
{
    const sps_accessor_t *accessor = reading->accessor;

    if (accessor->is_a(token, SPS_SECURITY_PACKAGE
                       "oauth2.server.resource.authentication.JwtAuthenticationToken")) {
        return copy_text(reading, accessor->field(token, "name"));
    }
    if (accessor->is_a(principal,
                       SPS_SECURITY_PACKAGE "oauth2.server.resource.introspection."
                                            "OAuth2IntrospectionAuthenticatedPrincipal")) {
        principal = accessor->field(principal, "delegate");
    }
    for (apr_size_t i = 0; i < COUNT(named_principals); i++) {
        if (accessor->is_a(principal, named_principals[i].class_name)) {
            return copy_text(reading, accessor->field(principal, named_principals[i].field));
        }
    }
    if (accessor->is_a(principal, SPS_SECURITY_PACKAGE "oauth2.core.user.DefaultOAuth2User") ||
        accessor->is_a(principal, SPS_SECURITY_PACKAGE "oauth2.core.oidc.user.DefaultOidcUser")) {
        return read_oauth2_name(reading, principal);
    }
    return copy_text(reading, principal);
}

/* A subclass may compute another name from the same fields. */
static void read_principal(reading_t *reading, const void *token)
{
    const sps_accessor_t *accessor = reading->accessor;
    const void *principal = accessor->field(token, "principal");
    const char *name = read_name(reading, token, principal);
    sps_login_t *login = reading->login;
    sps_chars_t text;

    if (name != NULL && (is_springs(accessor, principal) || accessor->string(principal, &text))) {
        login->name = name;
        return;
    }
    login->principal_class = copy_class_name(reading, principal);
    login->likely_name = name ? name : copy_text(reading, accessor->field(principal, "username"));
}

static const char *read_authority(reading_t *reading, const void *authority)
{
    const void *name = reading->accessor->field(authority, "authority");
    sps_chars_t constant;

    if (reading->accessor->constant(authority, &constant)) {
        return copy_chars(reading, constant);
    }
    return copy_text(reading, name ? name : reading->accessor->field(authority, "role"));
}

static bool add_authority(void *baton, const void *authority)
{
    reading_t *reading = baton;
    sps_login_t *login = reading->login;

    if (++reading->authorities_seen > SPS_AUTHORITIES_MAX) {
        sps_fail(reading->result, SPS_E_TOO_LARGE,
                 "the security context has more than %d authorities", SPS_AUTHORITIES_MAX);
        return false;
    }
    const char *name = read_authority(reading, authority);
    if (name == NULL) {
        login->unread_authority = true;
    }
    else {
        APR_ARRAY_PUSH(login->authorities, const char *) = name;
    }
    if (name != NULL && !is_springs(reading->accessor, authority)) {
        APR_ARRAY_PUSH(login->likely_authorities, const char *) = name;
    }
    return reading->result->code == SPS_OK;
}

static sps_code_t read_context(reading_t *reading, const void *context)
{
    const sps_accessor_t *accessor = reading->accessor;
    const void *token = accessor->field(context, "authentication");
    sps_login_t *login = reading->login;

    if (!accessor->is_a(context, SPS_SECURITY_PACKAGE "core.context.SecurityContextImpl")) {
        return sps_fail(reading->result, SPS_E_INVALID, "the value is not a SecurityContextImpl");
    }
    if (!is_authenticated(accessor, token) || is_anonymous(accessor, token)) {
        return sps_answer(reading->result, SPS_ABSENT);
    }
    read_principal(reading, token);
    if (login->name != NULL && login->name[0] == '\0') {
        return sps_answer(reading->result, SPS_ABSENT);
    }
    if (!is_springs(accessor, context) || !is_springs(accessor, token)) {
        login->token_class =
            copy_class_name(reading, is_springs(accessor, token) ? context : token);
    }
    login->likely_authorities = apr_array_make(reading->pool, 0, sizeof(const char *));
    if (!accessor->each(accessor->field(token, "authorities"), add_authority, reading)) {
        login->unread_authority = true;
    }
    return reading->result->code;
}

sps_code_t sps_security_read(sps_bytes_t context, sps_login_t *login, apr_pool_t *pool,
                             sps_result_t *result)
{
    reading_t reading = {.login = login, .pool = pool, .result = result};
    apr_pool_t *scratch;
    const void *root;

    *login = (sps_login_t){.authorities = apr_array_make(pool, 4, sizeof(const char *))};
    apr_pool_create(&scratch, pool);
    if (sps_accessor_open(context, &reading.accessor, &root, scratch, result) != SPS_OK ||
        read_context(&reading, root) != SPS_OK) {
        apr_array_clear(login->authorities);
        *login = (sps_login_t){.authorities = login->authorities};
    }
    apr_pool_destroy(scratch);
    return result->code;
}

/* By their letters and digits alone, in either case: "SCOPE_doc:read" ends in DOC_READ. */
static bool ends_loosely(const char *text, const char *ending)
{
    apr_size_t left = strlen(text);

    for (apr_size_t i = strlen(ending); i-- > 0;) {
        if (!apr_isalnum(ending[i])) {
            continue;
        }
        while (left > 0 && !apr_isalnum(text[left - 1])) {
            left--;
        }
        if (left == 0 || apr_tolower(text[left - 1]) != apr_tolower(ending[i])) {
            return false;
        }
        left--;
    }
    return true;
}

bool sps_login_may_have(const sps_login_t *login, const char *authority)
{
    const apr_array_header_t *likely = login->likely_authorities;

    for (int i = 0; likely != NULL && i < likely->nelts; i++) {
        if (ends_loosely(authority, APR_ARRAY_IDX(likely, i, const char *))) {
            return true;
        }
    }
    return login->unread_authority || apr_cstr_match_list(authority, login->authorities);
}
