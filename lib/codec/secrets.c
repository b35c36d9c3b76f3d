/* Tells secrets by their names. The test in t/java/codec goes through each serializable class of
 * Spring Security, and fails on a field that is shown and is not known to be harmless. */
#include "config.h"
#include "codec/secrets.h"

#include <apr_lib.h>

#include "codec/security_settings.h"

/* A longer name is hidden unread. */
#define NAME_SIZE 256

enum {
    PASSWORD = 1 << 0,
    USER_NAME = 1 << 1,
    AUTHORITIES = 1 << 2,
    LOCK = 1 << 3,
    PRINCIPAL = 1 << 4,
    TOKEN_VALUE = 1 << 5,
    EXPIRY = 1 << 6
};

/* Names here are in lower case, with nothing but letters and digits. */
static const char *const secret_parts[] = {
    "password", "passwd",       "passphrase",   "credential", "secret",      "tokenvalue",
    "keyhash",  "privatekey",   "apikey",       "ticket",     "sessionid",   "samlre",
    "saml2re",  "codeverifier", "recoverycode", "backupcode", "jaassubject", "savedtokens",
    NULL};

static const char *const secret_names[] = {
    "authorization", "cookie",    "pwd",        "pass",     "pin",   "otp",
    "totp",          "hash",      "salt",       "jwt",      "nonce", "responsevalue",
    "idtokenhint",   "dpopproof", "devicecode", "usercode", NULL};

/* In Spring Security's own classes, these are what a browser sent or what guards a login that is
 * under way. */
static const char *const secret_in_springs[] = {
    "cookies",        "parameters",   "additionalparameters",
    "querystring",    "state",        "relaystate",
    "code",           "signature",    "challenge",
    "clientdatajson", "parametermap", NULL};

static const char *const urls[] = {"redirecturl", "serviceurl", "authorizationrequesturi", NULL};

/* False if the name is too long. */
static bool fold(sps_chars_t name, char folded[NAME_SIZE])
{
    apr_size_t length = 0;

    if (name.end - name.at >= NAME_SIZE) {
        return false;
    }
    while (name.at < name.end) {
        int32_t code = sps_chars_next(&name);
        if (code > 0 && code < 0x80 && apr_isalnum(code)) {
            folded[length++] = (char)apr_tolower(code);
        }
    }
    folded[length] = '\0';
    return true;
}

static bool is_among(const char *name, const char *const *names)
{
    while (*names != NULL && strcmp(name, *names) != 0) {
        names++;
    }
    return *names != NULL;
}

static bool holds_any(const char *name, const char *const *parts)
{
    while (*parts != NULL && strstr(name, *parts) == NULL) {
        parts++;
    }
    return *parts != NULL;
}

/* A CSRF token is there to be put in a page. Any other is a bearer's proof. One that is an object,
 * as an idToken is, has its value hidden and its claims shown. */
static bool is_bearer_token(sps_chars_t owner, const char *name, bool is_text)
{
    const char *ending = strstr(name, "token");

    return ending != NULL && strcmp(ending, "token") == 0 && (is_text || ending == name) &&
           !sps_chars_start_with(owner, SPS_SECURITY_PACKAGE "web.csrf.") &&
           !sps_chars_start_with(owner, SPS_SECURITY_PACKAGE "web.server.csrf.");
}

static bool is_from_browser(sps_chars_t owner, const char *name)
{
    if (sps_chars_start_with(owner, SPS_SECURITY_PACKAGE "web.savedrequest.") &&
        (strcmp(name, "headers") == 0 || strcmp(name, "value") == 0)) {
        return true;
    }
    return sps_chars_start_with(owner, SPS_SECURITY_PACKAGE) && is_among(name, secret_in_springs);
}

sps_secrecy_t sps_secrecy(sps_chars_t owner, sps_chars_t name, bool is_text)
{
    char folded[NAME_SIZE];

    if (!fold(name, folded) || holds_any(folded, secret_parts) || is_among(folded, secret_names) ||
        is_bearer_token(owner, folded, is_text) || is_from_browser(owner, folded)) {
        return SPS_HIDDEN;
    }
    return is_text && is_among(folded, urls) ? SPS_SHOWN_BUT_QUERY : SPS_SHOWN;
}

unsigned sps_secret_trait(sps_chars_t field_name)
{
    static const struct {
        const char *name;
        unsigned trait;
    } traits[] = {
        {"password", PASSWORD},        {"passwordHash", PASSWORD}, {"hashedPassword", PASSWORD},
        {"encodedPassword", PASSWORD}, {"username", USER_NAME},    {"userName", USER_NAME},
        {"email", USER_NAME},          {"login", USER_NAME},       {"authorities", AUTHORITIES},
        {"accountNonLocked", LOCK},    {"principal", PRINCIPAL},   {"tokenValue", TOKEN_VALUE},
        {"expiresAt", EXPIRY},
    };
    apr_size_t size = (apr_size_t)(field_name.end - field_name.at);

    for (apr_size_t i = 0; size > 0 && i < sizeof traits / sizeof *traits; i++) {
        const char *name = traits[i].name;
        if (name[0] == (char)field_name.at[0] && strlen(name) == size &&
            memcmp(name, field_name.at, size) == 0) {
            return traits[i].trait;
        }
    }
    return 0;
}

bool sps_secret_traits_match(unsigned traits)
{
    return ((traits & PASSWORD) && (traits & (USER_NAME | LOCK))) ||
           ((traits & AUTHORITIES) && (traits & (PASSWORD | USER_NAME | PRINCIPAL))) ||
           ((traits & TOKEN_VALUE) && (traits & EXPIRY));
}

bool sps_secret_traits_match_surely(unsigned traits)
{
    return (traits & AUTHORITIES) && (traits & (LOCK | PRINCIPAL));
}
