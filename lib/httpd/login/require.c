/* Judges a user's authorities, with the role hierarchy. */
#include "config.h"
#include "httpd/login/require.h"

#include <apr_strings.h>

#include "base/buffer.h"
#include "httpd/config/log.h"
#include "httpd/login/remote_user.h"
#include "httpd/request/warning.h"

typedef struct requirement_t {
    apr_array_header_t *wanted;
    /* The answer for a user who may have one of them under a name that only Java can read. It is
     * the one that lets nobody in. */
    authz_status in_doubt;
} requirement_t;

/* The session's authorities count only for the session's user. A user whom another module has just
 * authenticated has those that the login is about to give. */
static sps_code_t find_login(request_rec *r, sps_login_t *login, sps_result_t *result)
{
    sps_session_t *session = NULL;
    sps_code_t code = sps_request_session(r, &session, result);

    if (code != SPS_OK) {
        return code;
    }
    const sps_login_t *user = session != NULL ? sps_session_user(session) : NULL;
    if (user != NULL && strcmp(user->name, r->user) == 0) {
        *login = *user;
        return SPS_OK;
    }
    *login = (sps_login_t){.name = r->user,
                           .authorities = apr_array_make(r->pool, 0, sizeof(const char *))};
    if (sps_settings(r)->login_from == SPS_LOGIN_REMOTE_USER && !sps_request_guarded(r) &&
        sps_remote_user_describe(r, r->user, login, result) != SPS_OK) {
        return sps_request_fail(r, result);
    }
    return SPS_OK;
}

static const char *joined(request_rec *r, const apr_array_header_t *names, const char *separator)
{
    sps_buffer_t text = {.pool = r->pool};

    for (int i = 0; i < names->nelts; i++) {
        sps_buffer_printf(&text, "%s%s", i > 0 ? separator : "",
                          APR_ARRAY_IDX(names, i, const char *));
    }
    return sps_buffer_text(&text);
}

static authz_status check(request_rec *r, const char *line, const void *parsed)
{
    const requirement_t *requirement = parsed;
    sps_login_t login;
    sps_result_t result;
    bool in_doubt = false;

    (void)line;
    if (r->user == NULL) {
        return AUTHZ_DENIED_NO_USER;
    }
    /* Not a denial, which `Require not` would turn into a pass. */
    if (find_login(r, &login, &result) != SPS_OK) {
        return AUTHZ_GENERAL_ERROR;
    }
    const apr_array_header_t *enough =
        sps_ranks_from(sps_settings(r)->role_hierarchy, requirement->wanted, r->pool);
    for (int i = 0; i < enough->nelts; i++) {
        const char *authority = APR_ARRAY_IDX(enough, i, const char *);
        if (ap_array_str_contains(login.authorities, authority)) {
            ap_log_rerror(APLOG_MARK, APLOG_DEBUG, 0, r, SPS_LOGNO(0240) "%s has %s", r->user,
                          authority);
            return AUTHZ_GRANTED;
        }
        in_doubt |= sps_login_may_have(&login, authority);
    }
    ap_log_rerror(APLOG_MARK, APLOG_DEBUG, 0, r, SPS_LOGNO(0241) "%s has [%.1000s]%s and %s %s",
                  r->user, joined(r, login.authorities, ", "),
                  in_doubt ? ", and more that only Java can read," : "",
                  requirement->in_doubt == AUTHZ_GRANTED ? "must not have" : "needs",
                  joined(r, enough, " or "));
    if (in_doubt && requirement->in_doubt == AUTHZ_GENERAL_ERROR) {
        sps_warn(
            r,
            SPS_LOGNO(0242) "an alias of " SPS_AUTHORITY_PROVIDER
                            " cannot judge %.100s, who has an authority that only Java can read",
            r->user);
    }
    return in_doubt ? requirement->in_doubt : AUTHZ_DENIED;
}

/* mod_authz_core does not tell a provider that it is negated, so this looks at the configuration.
 * Through an alias there is no telling. */
static authz_status answer_in_doubt(const cmd_parms *cmd)
{
    const char *arguments = cmd->directive->args;
    bool negated = ap_cstr_casecmp(ap_getword_conf(cmd->temp_pool, &arguments), "not") == 0;

    if (ap_cstr_casecmp(cmd->directive->directive, "Require") != 0) {
        return AUTHZ_GENERAL_ERROR;
    }
    for (const ap_directive_t *at = cmd->directive->parent; at != NULL; at = at->parent) {
        negated ^= ap_cstr_casecmpn(at->directive, "<RequireNone", 12) == 0;
    }
    return negated ? AUTHZ_GRANTED : AUTHZ_DENIED;
}

static const char *parse(cmd_parms *cmd, const char *line, const void **parsed)
{
    requirement_t requirement = {apr_array_make(cmd->pool, 2, sizeof(const char *)),
                                 answer_in_doubt(cmd)};

    for (const char *word = ap_getword_conf(cmd->pool, &line); *word != '\0';
         word = ap_getword_conf(cmd->pool, &line)) {
        APR_ARRAY_PUSH(requirement.wanted, const char *) = word;
    }
    *parsed = apr_pmemdup(cmd->pool, &requirement, sizeof requirement);
    return requirement.wanted->nelts > 0 ? NULL
                                         : "Require " SPS_AUTHORITY_PROVIDER
                                           ": expected authorities, such as ROLE_ADMIN";
}

const authz_provider sps_require_authority = {check, parse};
