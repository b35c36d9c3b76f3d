/* Whose session it is. */
#include "config.h"
#include "session/session_private.h"

#include <apr_strings.h>

#include "base/log_tag.h"
#include "base/text.h"
#include "codec/expired.h"
#include "codec/value.h"
#include "codec/warn_once.h"

bool sps_session_force_expired(const sps_session_t *session)
{
    return sps_expired_mark_set(sps_session_get(session, SPS_EXPIRED_ATTRIBUTE), session->pool);
}

static const char *principal_attribute(const sps_session_t *session)
{
    sps_bytes_t value = sps_session_get(session, SPS_PRINCIPAL_ATTRIBUTE);
    const char *name = NULL;
    sps_result_t ignored;

    if (value.data == NULL) {
        value = sps_session_get(session, SPS_WEBFLUX_PRINCIPAL_ATTRIBUTE);
    }
    if (value.data == NULL ||
        sps_value_read_string(value, &name, session->pool, &ignored) != SPS_OK) {
        return NULL;
    }
    return name;
}

static bool is_listed(const sps_session_t *session, const char *class_name)
{
    return sps_token_classes_list(&session->rules->security.classes, class_name);
}

/* The name in the context's fields, if they can be believed. */
static const char *name_in_fields(const sps_session_t *session, const sps_login_t *login)
{
    return login->name == NULL && is_listed(session, login->principal_class) ? login->likely_name
                                                                             : login->name;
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
    if (login.name == NULL && session->record.principal != NULL) {
        return session->record.principal;
    }
    return name_in_fields(session, &login);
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

static bool admits_token(const sps_session_t *session, const char *class_name)
{
    const sps_security_settings_t *security = &session->rules->security;

    if (class_name == NULL || is_listed(session, class_name)) {
        return true;
    }
    if (security->classes.spring_only) {
        sps_warn_once(&security->log,
                      SPS_LOGNO(0901) "a login with the class %.300s is kept out, as "
                                      "SpringSessionTokenClasses does not list it",
                      class_name);
        return false;
    }
    sps_warn_once(&security->log,
                  SPS_LOGNO(0902) "a login with the app's own class %.300s is let in by its "
                                  "fields, though its methods, such as isAuthenticated(), may say "
                                  "otherwise. List it in SpringSessionTokenClasses if they agree, "
                                  "or keep it out with SpringSessionTokenClasses spring",
                  class_name);
    return true;
}

/* The name that Java computed with an app's own code. A store's index follows each login, but the
 * attribute sticks: Spring never replaces it, so it may name an earlier user. */
static const char *name_from_java(const sps_session_t *session, const sps_login_t *login)
{
    const char *attribute = principal_attribute(session);
    const char *in_fields = name_in_fields(session, login);

    if (attribute == NULL) {
        return session->record.principal != NULL ? session->record.principal : in_fields;
    }
    if (sps_text_same(attribute, in_fields) ||
        sps_security_spells(sps_session_get(session, SPS_CONTEXT_ATTRIBUTE), attribute,
                            session->pool)) {
        return attribute;
    }
    return login->token_class == NULL || is_listed(session, login->token_class) ? in_fields : NULL;
}

static void warn_of_no_name(const sps_session_t *session, const sps_login_t *login)
{
    sps_warn_once(
        &session->rules->security.log,
        SPS_LOGNO(0903) "a login with the class %.300s is kept out: only Java can tell "
                        "its name, and %s. If the name is in its field \"username\", list "
                        "the class in SpringSessionTokenClasses",
        login->principal_class != NULL ? login->principal_class : login->token_class,
        principal_attribute(session) != NULL
            ? "the session's PRINCIPAL_NAME_INDEX_NAME may be an earlier user's"
            : "the store keeps none");
}

static const sps_login_t *find_user(sps_session_t *session)
{
    sps_login_t login;

    if (!sps_expired_mark_clear(sps_session_get(session, SPS_EXPIRED_ATTRIBUTE), session->pool) ||
        !read_context(session, &login) || !admits_token(session, login.token_class)) {
        return NULL;
    }
    if (login.name == NULL || login.token_class != NULL) {
        login.name = name_from_java(session, &login);
    }
    if (login.name == NULL || *login.name == '\0') {
        warn_of_no_name(session, &login);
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
