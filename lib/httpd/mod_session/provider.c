#include "config.h"
#include "httpd/mod_session/form.h"

#include <apr_dso.h>

#include "httpd/mod_session/environment.h"
#include "httpd/mod_session/form_survey.h"
#include "httpd/mod_session/provider.h"
#include "httpd/request/access.h"
#include "httpd/request/warning.h"

#define SESSION_ON "spring-session-mod-session" /* a note: mod_session has asked for a session */

/* Called whenever mod_session wants the session, and so after each module that may have changed the
 * table. A failure is not returned, since mod_session would go on without a session: the request
 * keeps it. */
static int load(request_rec *r, session_rec **record)
{
    sps_session_t *session = NULL;
    sps_result_t ignored;

    if (!sps_request_imply_enabled(r)) {
        return DECLINED;
    }
    sps_request_t *request = sps_request(r);
    sps_request_session(r, &session, &ignored);
    if (request->entries == NULL) {
        request->entries = apr_pcalloc(request->pool, sizeof *request->entries);
    }
    sps_entries_t *entries = request->entries;
    if (entries->record.dirty) {
        sps_form_take_login(entries);
    }
    else if (entries->shown == NULL || entries->version != request->unit.version) {
        sps_entries_fill(entries, r);
    }
    entries->last_by = r->main == NULL ? r : NULL;
    entries->record.written = 0; /* a save holds only changes, so there may be several */
    *record = &entries->record;
    return OK;
}

/* Ahead of the other providers. */
static int load_for_form(request_rec *r, session_rec **record)
{
    apr_table_setn(r->notes, SESSION_ON, "1");
    bool ours = sps_form_is_logout(r) ||
                (sps_form_is_login(r) && sps_settings(r)->login_from == SPS_LOGIN_REMOTE_USER);
    return ours && sps_form_handlers_are_ours() ? load(r, record) : DECLINED;
}

/* A handler hook, for what has to wait until mod_session's fixups are done. */
static int before_handler(request_rec *r)
{
    const sps_request_t *request = sps_request_peek(r);
    bool session_on = apr_table_get(r->notes, SESSION_ON) != NULL;

    if (sps_form_is_login(r) && !session_on &&
        sps_settings(r)->login_from == SPS_LOGIN_REMOTE_USER) {
        sps_warn(r, SPS_LOGNO(0142) "mod_auth_form logs nobody in without Session On");
    }
    if (request != NULL && request->entries != NULL && session_on && sps_request_enabled(r)) {
        sps_environment_fit(r);
        if (sps_access_granted(r) && !request->failure_shown) {
            sps_entries_take_max_age(request->entries, r);
        }
    }
    return DECLINED;
}

/* Runs in mod_session's filter. Ours comes next, and does the storing. */
static int save(request_rec *r, session_rec *record)
{
    const sps_request_t *request = sps_request_peek(r);

    if (request == NULL || request->entries == NULL || record != &request->entries->record) {
        return DECLINED;
    }
    if (record->dirty) {
        sps_entries_apply(request->entries, r, (sps_commands_t){0});
    }
    return OK;
}

/* mod_session's hooks are not optional ones. Linking to them would make that module a must, and the
 * order of the LoadModule lines matter, so they are looked up once all modules are loaded. */
static int find_mod_session(apr_pool_t *pconf, apr_pool_t *plog, apr_pool_t *ptemp)
{
    apr_dso_handle_t *process = NULL;
    apr_dso_handle_sym_t hook_load = NULL;
    apr_dso_handle_sym_t hook_save = NULL;

    (void)pconf;
    (void)plog;
    if (apr_dso_load(&process, NULL, ptemp) == APR_SUCCESS &&
        apr_dso_sym(&hook_load, process, "ap_hook_session_load") == APR_SUCCESS &&
        apr_dso_sym(&hook_save, process, "ap_hook_session_save") == APR_SUCCESS) {
        apr_hook_debug_current = spring_session_module.name;
        ((__typeof__(&ap_hook_session_load))hook_load)(load, NULL, NULL, APR_HOOK_LAST);
        ((__typeof__(&ap_hook_session_load))hook_load)(load_for_form, NULL, NULL, APR_HOOK_FIRST);
        ((__typeof__(&ap_hook_session_save))hook_save)(save, NULL, NULL, APR_HOOK_FIRST);
    }
    return OK;
}

void sps_mod_session_register_hooks(void)
{
    ap_hook_pre_config(find_mod_session, NULL, NULL, APR_HOOK_MIDDLE);
    ap_hook_check_config(sps_form_survey, NULL, NULL, APR_HOOK_MIDDLE);
    /* Before the session is handed to the app. */
    ap_hook_handler(before_handler, NULL, NULL, APR_HOOK_REALLY_FIRST - 2);
    ap_hook_handler(sps_form_log_out, NULL, NULL, APR_HOOK_FIRST);
}
