#include "config.h"
#include "httpd/mod_session/form_survey.h"

#include <util_cfgtree.h>

#include "base/text.h"
#include "httpd/config/log.h"

typedef struct survey_t {
    apr_pool_t *pool;
    bool remote_user;
    bool login_handler;
    const ap_directive_t *form_guard;
    const ap_directive_t *provider; /* of a whole server or virtual host */
} survey_t;

static bool handlers_are_ours;

static bool is(const ap_directive_t *directive, const char *name)
{
    return ap_cstr_casecmp(directive->directive, name) == 0;
}

static bool says(const survey_t *survey, const ap_directive_t *directive, const char *name,
                 const char *value)
{
    const char *arguments = directive->args;
    return is(directive, name) &&
           sps_keyword_equals(ap_getword_conf(survey->pool, &arguments), value);
}

static bool names_provider(const ap_directive_t *directive)
{
    return (is(directive, "SessionCookieName") || is(directive, "SessionCookieName2") ||
            is(directive, "SessionDBDCookieName") || is(directive, "SessionDBDCookieName2")) &&
           (directive->parent == NULL || is(directive->parent, "<VirtualHost"));
}

static void survey_section(survey_t *survey, const ap_directive_t *first)
{
    const ap_directive_t *form = NULL;
    bool handler = false;

    for (const ap_directive_t *at = first; at != NULL; at = at->next) {
        bool login = says(survey, at, "SetHandler", "form-login-handler");
        handler |= login || says(survey, at, "SetHandler", "form-logout-handler");
        form = says(survey, at, "AuthType", "form") ? at : form;
        survey->login_handler |= login;
        survey->remote_user |= says(survey, at, "SpringSessionLoginFrom", "remote-user");
        survey->provider = names_provider(at) ? at : survey->provider;
        survey_section(survey, at->first_child);
    }
    if (form != NULL && !handler) {
        survey->form_guard = form;
    }
}

int sps_form_survey(apr_pool_t *pconf, apr_pool_t *plog, apr_pool_t *ptemp, server_rec *server)
{
    survey_t survey = {.pool = ptemp};

    (void)pconf;
    (void)plog;
    (void)server;
    survey_section(&survey, ap_conftree);
    handlers_are_ours = survey.remote_user && survey.login_handler && survey.form_guard == NULL;
    if (survey.remote_user && survey.login_handler && survey.form_guard != NULL &&
        survey.provider != NULL) {
        ap_log_error(APLOG_MARK, APLOG_STARTUP | APLOG_WARNING, 0, NULL,
                     SPS_LOGNO(0141) "%s on line %d of %s gets the form's password, which "
                                     "AuthType form on line %d of %s needs. So the login handler "
                                     "logs nobody in for AuthType SpringSession: remove either",
                     survey.provider->directive, survey.provider->line_num,
                     survey.provider->filename, survey.form_guard->line_num,
                     survey.form_guard->filename);
    }
    return OK;
}

bool sps_form_handlers_are_ours(void)
{
    return handlers_are_ours;
}
