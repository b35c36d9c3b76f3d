/* Whether mod_auth_form's handlers use this module even where mod_session has another provider,
 * such as a SessionCookieName that is left from before. They do in a server that logs users in with
 * SpringSessionLoginFrom remote-user, unless AuthType form guards pages there, and so needs the
 * password where that provider keeps it. */
#ifndef SPS_MOD_SESSION_FORM_SURVEY_H
#define SPS_MOD_SESSION_FORM_SURVEY_H

#include <stdbool.h>

#include <httpd.h>

/* A check_config hook. */
int sps_form_survey(apr_pool_t *pconf, apr_pool_t *plog, apr_pool_t *ptemp, server_rec *server);

bool sps_form_handlers_are_ours(void);

#endif
