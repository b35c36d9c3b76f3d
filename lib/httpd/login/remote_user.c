/* Logs in the user whom another module has authenticated, and nobody whose name is only claimed. */
#include "config.h"
#include "httpd/login/remote_user.h"

#include <http_ssl.h>

#include "base/text.h"
#include "httpd/login/authorities.h"
#include "httpd/request/changes.h"
#include "httpd/request/warning.h"

#define AUTHENTICATED "spring-session-authenticated"

sps_code_t sps_remote_user_describe(request_rec *r, const char *user, sps_login_t *login,
                                    sps_result_t *result)
{
    *login = (sps_login_t){.name = user,
                           .authorities = apr_array_make(r->pool, 4, sizeof(const char *))};
    sps_code_t code = sps_authorities_list(r, login->authorities, result);
    return code == SPS_OK ? sps_authorities_grant(r, login, result) : code;
}

int sps_remote_user_note(request_rec *r)
{
    apr_table_setn(r->notes, AUTHENTICATED, "1");
    return DECLINED;
}

/* Modules also set r->user for the log's sake: mod_auth_form before it checks the password, and
 * SSLUserName from any certificate. httpd repeats no check where the configuration stays the same.
 */
static bool authenticated(request_rec *r)
{
    if (apr_table_get(r->notes, AUTHENTICATED) != NULL) {
        return true;
    }
    if (r->prev != NULL && r->prev->per_dir_config == r->per_dir_config) {
        return authenticated(r->prev);
    }
    const char *verified =
        ap_ssl_var_lookup(r->pool, r->server, r->connection, r, "SSL_CLIENT_VERIFY");
    bool by_mod_ssl = r->ap_auth_type == NULL || strcmp(r->ap_auth_type, "ClientCert") == 0;
    return by_mod_ssl && sps_text_same(verified, "SUCCESS");
}

/* httpd leaves r->user set after a wrong password, and hands it on to an error document. */
static bool follows_an_error(const request_rec *r)
{
    for (r = r->prev; r != NULL; r = r->prev) {
        if (r->status >= HTTP_MULTIPLE_CHOICES) {
            return true;
        }
    }
    return false;
}

static bool names_a_user(const request_rec *r)
{
    return sps_settings(r)->login_from == SPS_LOGIN_REMOTE_USER && r->user != NULL &&
           *r->user != '\0' && r->main == NULL && !follows_an_error(r);
}

bool sps_remote_user_logged_in(request_rec *r)
{
    sps_session_t *session = names_a_user(r) ? sps_request(r)->unit.draft.session : NULL;
    const sps_login_t *user = session != NULL ? sps_session_user(session) : NULL;

    return user != NULL && strcmp(user->name, r->user) == 0;
}

void sps_remote_user_log_in(request_rec *r)
{
    sps_result_t result;
    sps_login_t login;

    if (!names_a_user(r) || sps_request(r)->logged_out ||
        sps_text_same(r->ap_auth_type, SPS_AUTH_TYPE) || sps_remote_user_logged_in(r)) {
        return;
    }
    if (!authenticated(r)) {
        sps_warn(r, SPS_LOGNO(0250) "SpringSessionLoginFrom logs nobody in: the request names a "
                                    "user, but no password or certificate was verified here; see "
                                    "Require valid-user");
        return;
    }
    if (sps_remote_user_describe(r, r->user, &login, &result) != SPS_OK) {
        sps_request_fail(r, &result);
        return;
    }
    sps_change_apply_or_fail(r, &(sps_commands_t){.login = &login});
    sps_request_save(r); /* now, so that the handler does not run for a login that is refused */
}
