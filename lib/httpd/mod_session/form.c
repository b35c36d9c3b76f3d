#include "config.h"
#include "httpd/mod_session/form.h"

#include <apr_strings.h>

#include "base/text.h"
#include "httpd/login/remote_user.h"

#define PASSWORD_SUFFIX "-" MOD_SESSION_PW

/* The realm of a password that has been set since the table was filled; NULL if there is none. */
static const char *realm_of_new_password(const sps_entries_t *entries)
{
    const apr_array_header_t *all = apr_table_elts(entries->record.entries);

    for (int i = 0; i < all->nelts; i++) {
        const apr_table_entry_t *entry = &APR_ARRAY_IDX(all, i, apr_table_entry_t);
        const char *suffix = strrchr(entry->key, '-');
        if (suffix != NULL && strcmp(suffix, PASSWORD_SUFFIX) == 0 &&
            entry->val != apr_table_get(entries->shown, entry->key)) {
            return apr_pstrmemdup(entries->record.pool, entry->key, suffix - entry->key);
        }
    }
    return NULL;
}

static bool is_another(const char *owner, const char *user)
{
    return owner != NULL && strcmp(owner, user) != 0;
}

/* For a form whose login only mod_auth_form knows of: the id changes all the same. */
static sps_commands_t new_id_for(const sps_entries_t *entries, request_rec *r, const char *user_key)
{
    sps_session_t *session = sps_request(r)->unit.draft.session;
    const char *user = apr_table_get(entries->record.entries, user_key);

    return (sps_commands_t){
        .foreign_login = true,
        .invalidate = is_another(apr_table_get(entries->shown, user_key), user) ||
                      (session != NULL && is_another(sps_session_principal(session), user))};
}

static void log_in(sps_entries_t *entries, request_rec *r, const char *user_key)
{
    const sps_settings_t *settings = sps_settings(r);
    sps_login_t login;
    sps_result_t result;

    if (settings->login_from != SPS_LOGIN_REMOTE_USER && settings->keep_form_password) {
        sps_entries_apply(entries, r, new_id_for(entries, r, user_key));
        return;
    }
    if (settings->login_from != SPS_LOGIN_REMOTE_USER) {
        sps_fail(&result, SPS_E_INVALID,
                 "a login by mod_auth_form needs SpringSessionLoginFrom remote-user, or "
                 "SpringSessionKeepFormPassword On");
    }
    else if (sps_remote_user_describe(r, apr_table_get(entries->record.entries, user_key), &login,
                                      &result) == SPS_OK) {
        sps_entries_apply(entries, r, (sps_commands_t){.login = &login});
        return;
    }
    sps_request_fail(r, &result);
    sps_entries_fill(entries, r);
}

void sps_form_take_login(sps_entries_t *entries)
{
    apr_table_t *table = entries->record.entries;
    apr_pool_t *pool = entries->record.pool;
    request_rec *r = entries->last_by;
    const char *realm = realm_of_new_password(entries);

    if (realm == NULL) {
        return;
    }
    if (r == NULL || !sps_settings(r)->keep_form_password) {
        apr_table_unset(table, apr_pstrcat(pool, realm, PASSWORD_SUFFIX, NULL));
        apr_table_unset(table, apr_pstrcat(pool, realm, "-site", NULL)); /* a hash of a secret */
    }
    const char *user_key = apr_pstrcat(pool, realm, "-" MOD_SESSION_USER, NULL);
    if (r != NULL && apr_table_get(table, user_key) != NULL) {
        log_in(entries, r, user_key);
    }
}

bool sps_form_is_login(const request_rec *r)
{
    return sps_text_same(r->handler, "form-login-handler");
}

bool sps_form_is_logout(const request_rec *r)
{
    return sps_text_same(r->handler, "form-logout-handler");
}

int sps_form_log_out(request_rec *r)
{
    if (sps_form_is_logout(r) && sps_request_enabled(r)) {
        sps_change_apply_or_fail(r, &(sps_commands_t){.invalidate = true});
    }
    return DECLINED;
}
