/* Whose session it is. */
#include "config.h"
#include "session/session_private.h"

#include <apr_strings.h>

#include "base/text.h"
#include "codec/value.h"

static bool starts_with(const char *text, const char *prefix)
{
    return *text == *prefix && strncmp(text, prefix, strlen(prefix)) == 0;
}

bool sps_attribute_reserved(const char *name)
{
    return starts_with(name, "SPRING_SECURITY_") || starts_with(name, "org.springframework.");
}

sps_code_t sps_attribute_check_writable(const char *name, sps_result_t *result)
{
    if (sps_attribute_reserved(name)) {
        return sps_fail(result, SPS_E_INVALID,
                        "the attribute name '%.200s' is reserved for Spring, and cannot be written",
                        name);
    }
    return SPS_OK;
}

bool sps_attribute_is_identity(const char *name)
{
    return strcmp(name, SPS_CONTEXT_ATTRIBUTE) == 0 || strcmp(name, SPS_PRINCIPAL_ATTRIBUTE) == 0 ||
           strcmp(name, SPS_EXPIRED_ATTRIBUTE) == 0;
}

/* The mark's text; NULL if there is none, and "?" if it cannot be read. */
static const char *expired_mark(const sps_session_t *session)
{
    sps_bytes_t mark = sps_session_get(session, SPS_EXPIRED_ATTRIBUTE);
    sps_bytes_t text = {0};
    sps_result_t ignored;

    if (mark.data == NULL) {
        return NULL;
    }
    return sps_value_text(mark, 16, &text, session->pool, &ignored) == SPS_OK
               ? (const char *)text.data
               : "?";
}

bool sps_session_force_expired(const sps_session_t *session)
{
    const char *mark = expired_mark(session);
    return mark != NULL && strcmp(mark, "true") == 0;
}

static const char *principal_attribute(const sps_session_t *session)
{
    sps_bytes_t value = sps_session_get(session, SPS_PRINCIPAL_ATTRIBUTE);
    const char *name = NULL;
    sps_result_t ignored;

    if (value.data == NULL ||
        sps_value_read_string(value, &name, session->pool, &ignored) != SPS_OK) {
        return NULL;
    }
    return name;
}

static bool read_context(const sps_session_t *session, sps_login_t *login)
{
    sps_bytes_t context = sps_session_get(session, SPS_CONTEXT_ATTRIBUTE);
    sps_result_t ignored;

    return context.data != NULL &&
           sps_security_read(context, login, session->pool, &ignored) == SPS_OK;
}

const char *sps_session_principal(sps_session_t *session)
{
    sps_login_t login;

    if (!session->identity_changed && session->record.principal != NULL) {
        return session->record.principal;
    }
    const char *name = principal_attribute(session);
    if (name != NULL || !read_context(session, &login)) {
        return name;
    }
    return login.name != NULL ? login.name : session->record.principal;
}

bool sps_session_has_unknown_user(const sps_session_t *session)
{
    sps_bytes_t context = sps_session_get(session, SPS_CONTEXT_ATTRIBUTE);
    sps_login_t login;
    sps_result_t ignored;

    if (context.data == NULL) {
        return false;
    }
    sps_code_t code = sps_security_read(context, &login, session->pool, &ignored);
    return sps_failed(code) || (code == SPS_OK && login.name == NULL);
}

static const sps_login_t *find_user(sps_session_t *session)
{
    const char *mark = expired_mark(session);
    sps_login_t login;

    if ((mark != NULL && strcmp(mark, "false") != 0) || !read_context(session, &login)) {
        return NULL;
    }
    if (login.name == NULL) { /* a custom principal: Java computed its name for the index */
        login.name = sps_session_principal(session);
    }
    if (login.name == NULL || *login.name == '\0') {
        return NULL;
    }
    return apr_pmemdup(session->pool, &login, sizeof login);
}

const sps_login_t *sps_session_user(sps_session_t *session)
{
    if (!session->user_known) {
        session->user = find_user(session);
        session->user_known = true;
    }
    return session->user;
}

static sps_code_t check_principal(const char *name, int limit, sps_result_t *result)
{
    apr_ssize_t length = sps_utf8_length(name, strlen(name));

    if (length <= 0) {
        return sps_fail(result, SPS_E_INVALID, "the principal name is %s",
                        length == 0 ? "empty" : "not UTF-8");
    }
    if (length > limit) {
        return sps_fail(result, SPS_E_TOO_LARGE,
                        "the principal name '%.40s...' has %zd characters; the limit is %d", name,
                        length, limit);
    }
    for (const char *at = name; *at != '\0'; at++) {
        if ((unsigned char)*at < ' ' || *at == 0x7F) {
            return sps_fail(result, SPS_E_INVALID,
                            "the principal name '%s' holds a control character", name);
        }
    }
    return SPS_OK;
}

sps_code_t sps_session_log_in(sps_session_t *session, const sps_login_t *login, int max_sessions,
                              sps_cap_policy_t policy, sps_result_t *result)
{
    const sps_bytes_t none = {0};
    sps_bytes_t context;

    /* The principal attribute would outrank the name in any later context, Java's included. */
    if (check_principal(login->name, session->rules->max_principal, result) != SPS_OK ||
        sps_security_write(login, session->rules->serializer, &context, session->pool, result) !=
            SPS_OK ||
        sps_session_rotate(session, result) != SPS_OK ||
        sps_session_set(session, SPS_CONTEXT_ATTRIBUTE, context, result) != SPS_OK ||
        sps_session_set(session, SPS_PRINCIPAL_ATTRIBUTE, none, result) != SPS_OK ||
        sps_session_set(session, SPS_EXPIRED_ATTRIBUTE, none, result) != SPS_OK) {
        return result->code;
    }
    session->max_sessions = max_sessions;
    session->cap_policy = policy;
    return SPS_OK;
}
