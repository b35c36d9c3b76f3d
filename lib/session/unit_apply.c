/* Applying commands to a unit of work, wholly or not at all. */
#include "config.h"
#include "session/unit_of_work.h"

#include <string.h>

#include "codec/csrf.h"
#include "session/increment.h"
#include "session/remember.h"

/* One try of the commands, on a copy of the unit's draft. */
typedef struct trial_t {
    const sps_unit_t *unit;
    const sps_commands_t *commands;
    const sps_unit_options_t *options;
    sps_draft_t draft;
    sps_result_t *result;
} trial_t;

static void invalidate(sps_draft_t *draft)
{
    sps_draft_t ended = {.ended_id = draft->ended_id,
                         .ended_principal = draft->ended_principal,
                         .invalidated = true};

    if (draft->session != NULL && sps_session_stored_id(draft->session) != NULL) {
        ended.ended_id = sps_session_stored_id(draft->session);
        ended.ended_principal = sps_session_principal(draft->session);
    }
    *draft = ended;
}

/* Anyone's but this user's, also where the name cannot be read. An anonymous one is nobody's. */
static bool belongs_to_another(sps_session_t *session, const char *name)
{
    const char *owner = sps_session_principal(session);
    return owner != NULL ? strcmp(owner, name) != 0 : sps_session_has_unknown_user(session);
}

static bool adds_a_value(const sps_commands_t *commands)
{
    json_t *object = commands->set;

    for (void *at = json_object_iter(object); at != NULL; at = json_object_iter_next(object, at)) {
        if (!json_is_null(json_object_iter_value(at))) {
            return true;
        }
    }
    for (int i = 0; commands->encoded != NULL && i < commands->encoded->nelts; i++) {
        if (APR_ARRAY_IDX(commands->encoded, i, sps_attribute_t).value.data != NULL) {
            return true;
        }
    }
    return json_object_size(commands->increment) > 0;
}

static bool is_login(const sps_commands_t *commands)
{
    return commands->login != NULL || commands->foreign_login;
}

static bool needs_a_session(const sps_commands_t *commands)
{
    return is_login(commands) || commands->create || commands->has_interval ||
           adds_a_value(commands);
}

static sps_code_t check_id_can_change(const trial_t *trial, const char *what)
{
    if (trial->unit->id_settled) {
        return sps_fail(trial->result, SPS_E_INVALID,
                        "too late to %s: the response's headers, which would carry the new id, "
                        "have left",
                        what);
    }
    return SPS_OK;
}

static sps_code_t create(trial_t *trial)
{
    if (trial->options->never_create) {
        return sps_fail(trial->result, SPS_E_INVALID,
                        "there is no session to write to, and SpringSessionCreate is never");
    }
    if (check_id_can_change(trial, "create a session") != SPS_OK) {
        return trial->result->code;
    }
    return sps_session_create(trial->unit->store.rules, trial->options->interval,
                              &trial->draft.session, trial->unit->pool, trial->result);
}

static sps_code_t log_in(trial_t *trial)
{
    const sps_store_t *store = trial->unit->store.store;
    const sps_unit_options_t *options = trial->options;
    sps_session_t *session = trial->draft.session;

    trial->draft.logs_in = true;
    if (options->login_takes_interval && sps_remembered_for(session, options->interval) <= 0) {
        sps_session_set_interval(session, options->interval);
    }
    if (trial->commands->login == NULL) {
        /* As at any login, a token that was known before it stops working. */
        sps_session_set(session, SPS_CSRF_ATTRIBUTE, (sps_bytes_t){0}, trial->result);
        sps_session_set(session, SPS_WEBFLUX_CSRF_ATTRIBUTE, (sps_bytes_t){0}, trial->result);
        return sps_session_rotate(session, trial->result);
    }
    if (options->max_sessions > 0 && (store->abilities & SPS_STORE_FINDS) == 0) {
        return sps_fail(trial->result, SPS_E_UNSUPPORTED,
                        "SpringSessionMaxSessions cannot work: %s",
                        store->why_no_finding != NULL ? store->why_no_finding
                                                      : "the store cannot find by principal");
    }
    return sps_session_log_in(session, trial->commands->login, options->max_sessions,
                              options->cap_policy, trial->result);
}

static sps_code_t set_interval(trial_t *trial)
{
    const sps_commands_t *commands = trial->commands;

    trial->draft.renews_cookie |= commands->remember;
    return sps_remember_set_interval(trial->draft.session, commands->interval, commands->remember,
                                     trial->result);
}

static sps_code_t set_values(trial_t *trial)
{
    const sps_commands_t *commands = trial->commands;
    sps_draft_t *draft = &trial->draft;

    if (commands->set != NULL &&
        sps_session_set_all(draft->session, commands->set, trial->result) != SPS_OK) {
        return trial->result->code;
    }
    for (int i = 0; commands->encoded != NULL && i < commands->encoded->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(commands->encoded, i, sps_attribute_t);
        if (sps_session_set(draft->session, attribute->name, attribute->value, trial->result) !=
            SPS_OK) {
            return trial->result->code;
        }
    }
    if (commands->expected != NULL) {
        draft->expected =
            draft->expected != NULL
                ? apr_array_append(trial->unit->pool, draft->expected, commands->expected)
                : commands->expected;
    }
    return sps_increments_apply(&draft->increments, draft->session, commands, trial->unit->pool,
                                trial->result);
}

static sps_code_t change_session(trial_t *trial)
{
    const sps_commands_t *commands = trial->commands;

    if ((is_login(commands) && log_in(trial) != SPS_OK) ||
        (commands->has_interval && set_interval(trial) != SPS_OK) || set_values(trial) != SPS_OK) {
        return trial->result->code;
    }
    return commands->rotate ? sps_session_rotate(trial->draft.session, trial->result) : SPS_OK;
}

static sps_code_t try_commands(trial_t *trial)
{
    const sps_commands_t *commands = trial->commands;
    const sps_login_t *login = commands->login;
    sps_draft_t *draft = &trial->draft;

    if ((is_login(commands) || commands->rotate) &&
        check_id_can_change(trial, is_login(commands) ? "log in" : "rotate the id") != SPS_OK) {
        return trial->result->code;
    }
    if (commands->invalidate || (login != NULL && draft->session != NULL &&
                                 belongs_to_another(draft->session, login->name))) {
        invalidate(draft);
    }
    if (draft->session == NULL && needs_a_session(commands) && create(trial) != SPS_OK) {
        return trial->result->code;
    }
    return draft->session != NULL ? change_session(trial)
                                  : sps_attribute_check_all(commands->set, trial->result);
}

sps_code_t sps_unit_apply(sps_unit_t *unit, const sps_commands_t *commands,
                          const sps_unit_options_t *options, sps_result_t *result)
{
    trial_t trial = {unit, commands, options, unit->draft, result};

    if (unit->failure != NULL || unit->load_failure != NULL) {
        *result = unit->failure != NULL ? *unit->failure : *unit->load_failure;
        return result->code;
    }
    if (unit->gone && !is_login(commands)) {
        return sps_answer(result, SPS_ABSENT);
    }
    if (trial.draft.session != NULL) {
        trial.draft.session = sps_session_copy(trial.draft.session);
    }
    if (try_commands(&trial) != SPS_OK) {
        return result->code;
    }
    unit->draft = trial.draft;
    if (unit->next_id != NULL && unit->draft.session != NULL &&
        sps_session_has_new_id(unit->draft.session)) {
        sps_session_choose_id(unit->draft.session, unit->next_id);
    }
    unit->gone = false;
    unit->version++;
    return SPS_OK;
}
