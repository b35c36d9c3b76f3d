/* Applying commands to a request's session, wholly or not at all. */
#include "config.h"
#include "httpd/request/change.h"

static void invalidate(sps_work_t *work)
{
    if (work->session != NULL && sps_session_stored_id(work->session) != NULL) {
        work->ended_id = sps_session_stored_id(work->session);
        work->ended_principal = sps_session_principal(work->session);
    }
    work->session = NULL;
    work->invalidated = true;
}

/* Anyone's but this user's, also where the name cannot be read. An anonymous one is nobody's. */
static bool belongs_to_another(sps_session_t *session, const char *name)
{
    const char *owner = sps_session_principal(session);
    return owner != NULL ? strcmp(owner, name) != 0 : sps_session_has_unknown_user(session);
}

static bool adds_a_value(json_t *object)
{
    for (void *at = json_object_iter(object); at != NULL; at = json_object_iter_next(object, at)) {
        if (!json_is_null(json_object_iter_value(at))) {
            return true;
        }
    }
    return false;
}

static sps_code_t check_open(const sps_request_t *request, const char *what, sps_result_t *result)
{
    if (request->phase != SPS_PHASE_OPEN) {
        return sps_fail(result, SPS_E_INVALID,
                        "too late to %s: the response's headers, which would carry the new id, "
                        "have left",
                        what);
    }
    return SPS_OK;
}

static sps_code_t create(request_rec *r, sps_work_t *work, sps_result_t *result)
{
    const sps_settings_t *settings = sps_settings(r);
    sps_request_t *request = sps_request(r);

    if (settings->create == SPS_CREATE_NEVER) {
        return sps_fail(result, SPS_E_INVALID,
                        "there is no session to write to, and SpringSessionCreate is never");
    }
    if (check_open(request, "create a session", result) != SPS_OK) {
        return result->code;
    }
    return sps_session_create(&request->source->settings->rules, settings->interval, &work->session,
                              request->pool, result);
}

static sps_code_t log_in(request_rec *r, sps_session_t *session, const sps_login_t *login,
                         sps_result_t *result)
{
    const sps_store_t *store = &sps_request(r)->source->config.store;
    const sps_cap_t *cap = &sps_settings(r)->cap;

    if (cap->sessions > 0 && (store->abilities & SPS_STORE_FINDS) == 0) {
        return sps_fail(result, SPS_E_UNSUPPORTED, "SpringSessionMaxSessions cannot work: %s",
                        store->why_no_finding != NULL ? store->why_no_finding
                                                      : "the store cannot find by principal");
    }
    return sps_session_log_in(session, login, cap->sessions, cap->policy, result);
}

static sps_code_t try_commands(request_rec *r, const sps_commands_t *commands, sps_work_t *work,
                               sps_result_t *result)
{
    const sps_login_t *login = commands->login;

    if ((login != NULL || commands->rotate) &&
        check_open(sps_request(r), login != NULL ? "log in" : "rotate the id", result) != SPS_OK) {
        return result->code;
    }
    if (commands->invalidate || (login != NULL && work->session != NULL &&
                                 belongs_to_another(work->session, login->name))) {
        invalidate(work);
    }
    if (work->session == NULL &&
        (login != NULL || commands->create || commands->has_interval ||
         adds_a_value(commands->set)) &&
        create(r, work, result) != SPS_OK) {
        return result->code;
    }
    if (work->session == NULL) {
        return sps_attribute_check_all(commands->set, result);
    }
    if (commands->has_interval) {
        sps_session_set_interval(work->session, commands->interval);
    }
    if ((login != NULL && log_in(r, work->session, login, result) != SPS_OK) ||
        (commands->set != NULL &&
         sps_session_set_all(work->session, commands->set, result) != SPS_OK)) {
        return result->code;
    }
    return commands->rotate ? sps_session_rotate(work->session, result) : SPS_OK;
}

sps_code_t sps_change_apply(request_rec *r, const sps_commands_t *commands, sps_result_t *result)
{
    sps_session_t *session = NULL;

    if (!sps_request_enabled(r)) {
        return sps_fail(result, SPS_E_INVALID, "SpringSession is Off here");
    }
    sps_request_t *request = sps_request(r);
    sps_request_session(r, &session, result);
    if (request->failure != NULL || request->load_failure != NULL) {
        *result = request->failure != NULL ? *request->failure : *request->load_failure;
        return result->code;
    }
    if (request->gone) {
        return SPS_OK;
    }
    sps_work_t work = request->work;
    work.session = session != NULL ? sps_session_copy(session) : NULL;
    if (try_commands(r, commands, &work, result) != SPS_OK) {
        return result->code;
    }
    request->work = work;
    request->version++;
    if (!sps_settings(r)->flush_immediately) {
        return SPS_OK;
    }
    sps_request_save(r);
    if (request->failure != NULL) {
        *result = *request->failure;
        return result->code;
    }
    return SPS_OK;
}

void sps_change_apply_or_fail(request_rec *r, const sps_commands_t *commands)
{
    sps_result_t result;

    if (sps_change_apply(r, commands, &result) != SPS_OK) {
        sps_request_fail(r, &result);
    }
}
