/* Writing a login into a session. */
#include "config.h"
#include "session/session_private.h"

#include <string.h>

#include "base/text.h"
#include "codec/csrf.h"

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
    /* A principal attribute would outrank the name in any later context, Java's included. And
     * whoever knew the CSRF token before the login must not know it afterwards. */
    static const char *const outdated[] = {SPS_PRINCIPAL_ATTRIBUTE, SPS_WEBFLUX_PRINCIPAL_ATTRIBUTE,
                                           SPS_EXPIRED_ATTRIBUTE, SPS_CSRF_ATTRIBUTE,
                                           SPS_WEBFLUX_CSRF_ATTRIBUTE};
    const sps_session_rules_t *rules = session->rules;
    sps_bytes_t context;

    if (check_principal(login->name, rules->max_principal, result) != SPS_OK ||
        sps_security_write(login, rules->serializer, rules->security.version, &context,
                           session->pool, result) != SPS_OK ||
        sps_session_rotate(session, result) != SPS_OK ||
        sps_session_set(session, SPS_CONTEXT_ATTRIBUTE, context, result) != SPS_OK) {
        return result->code;
    }
    for (apr_size_t i = 0; i < sizeof outdated / sizeof *outdated; i++) {
        sps_session_set(session, outdated[i], (sps_bytes_t){0}, result);
    }
    session->max_sessions = max_sessions;
    session->cap_policy = policy;
    return SPS_OK;
}
