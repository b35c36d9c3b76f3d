/* A unit of work's state and its failures, and loading its session. */
#include "config.h"
#include "session/unit_of_work.h"

#include <apr_strings.h>

#include "base/text.h"

const char *sps_outcome_word(sps_outcome_t outcome)
{
    static const char *const words[] = {"none",    "malformed", "unknown", "expired",
                                        "resumed", "saved",     "rotated", "created",
                                        "logout",  "login",     "dropped", "error"};
    return words[outcome];
}

void sps_unit_init(sps_unit_t *unit, const sps_unit_store_t *store, apr_pool_t *pool)
{
    *unit = (sps_unit_t){.store = *store, .pool = pool};
}

sps_code_t sps_unit_fail(sps_unit_t *unit, const sps_result_t *failure)
{
    if (unit->failure == NULL) {
        unit->failure = apr_pmemdup(unit->pool, failure, sizeof *failure);
        unit->outcome = SPS_OUTCOME_ERROR;
        unit->draft = (sps_draft_t){0};
        unit->version++;
    }
    return failure->code;
}

void sps_unit_fail_load(sps_unit_t *unit, const sps_result_t *failure)
{
    unit->load_failure = apr_pmemdup(unit->pool, failure, sizeof *failure);
    unit->outcome = SPS_OUTCOME_ERROR;
}

static bool too_old(const sps_session_t *session, const sps_unit_options_t *options)
{
    return options->max_lifetime > 0 && sps_session_stored_id(session) != NULL &&
           sps_session_record(session)->created <=
               sps_now_ms() - apr_time_as_msec(options->max_lifetime);
}

/* Deletes a session that has ended though the store still holds it. If that fails, the next request
 * finds it ended again. */
static void end(sps_unit_t *unit, const sps_session_t *session, bool expired)
{
    sps_result_t ignored;

    unit->store.calls->remove(unit->store.baton, sps_session_stored_id(session), expired,
                              unit->pool, &ignored);
    unit->ended = true;
    unit->outcome = SPS_OUTCOME_EXPIRED;
}

static void adopt(sps_unit_t *unit, sps_session_t *session, const sps_unit_options_t *options)
{
    const sps_record_t *record = sps_session_record(session);

    unit->draft.session = session;
    unit->client_id = record->id;
    unit->stored_id = record->id;
    unit->outcome = SPS_OUTCOME_RESUMED;
    unit->version++;
    for (int i = 0; options->save_mode == SPS_SAVE_ALWAYS && i < record->attributes->nelts; i++) {
        sps_session_rewrite(session, APR_ARRAY_IDX(record->attributes, i, sps_attribute_t).name);
    }
}

void sps_unit_load(sps_unit_t *unit, const sps_candidates_t *candidates,
                   const sps_unit_options_t *options)
{
    apr_array_header_t *records = NULL;
    int expired = 0;
    sps_result_t result;

    unit->outcome = candidates->presented ? SPS_OUTCOME_MALFORMED : SPS_OUTCOME_NONE;
    if (candidates->count == 0) {
        return;
    }
    if (unit->store.calls->load(unit->store.baton, candidates->ids, candidates->count, &records,
                                &expired, unit->pool, &result) != SPS_OK) {
        sps_unit_fail_load(unit, &result);
        return;
    }
    unit->outcome = expired > 0 ? SPS_OUTCOME_EXPIRED : SPS_OUTCOME_UNKNOWN;
    for (int i = 0; i < records->nelts && unit->draft.session == NULL; i++) {
        sps_session_t *session = sps_session_open(
            unit->store.rules, APR_ARRAY_IDX(records, i, sps_record_t *), unit->pool);
        bool old = too_old(session, options);
        if (!options->takes_private &&
            sps_session_get(session, SPS_PRIVATE_ATTRIBUTE).data != NULL) {
            continue;
        }
        if (old || sps_session_force_expired(session)) {
            end(unit, session, old);
        }
        else {
            adopt(unit, session, options);
        }
    }
}

void sps_unit_follow(sps_unit_t *unit, const char *id, const sps_unit_options_t *options)
{
    const char *client_id = unit->client_id;

    unit->draft = (sps_draft_t){0};
    unit->stored_id = NULL;
    unit->cleared = id == NULL;
    unit->gone = unit->touch_owed = false;
    unit->version++;
    sps_unit_load(unit, &(sps_candidates_t){.count = id != NULL, .ids = {id}}, options);
    unit->client_id = client_id;
    if (id == NULL && client_id != NULL) {
        unit->outcome = SPS_OUTCOME_LOGOUT;
    }
    else if (unit->stored_id != NULL && sps_unit_id_changed(unit)) {
        unit->outcome = client_id != NULL ? SPS_OUTCOME_ROTATED : SPS_OUTCOME_CREATED;
    }
}

void sps_unit_reserve_id(sps_unit_t *unit, const char *id)
{
    unit->next_id = apr_pstrdup(unit->pool, id);
}

void sps_unit_check_age(sps_unit_t *unit, const sps_unit_options_t *options)
{
    if (unit->draft.session != NULL && too_old(unit->draft.session, options)) {
        end(unit, unit->draft.session, true);
        unit->draft = (sps_draft_t){0};
        unit->version++;
    }
}

sps_code_t sps_unit_peek(const sps_unit_t *unit, const char *id, sps_session_t **session,
                         sps_result_t *result)
{
    apr_array_header_t *records = NULL;
    int expired = 0;
    sps_code_t code =
        unit->store.calls->load(unit->store.baton, &id, 1, &records, &expired, unit->pool, result);

    if (code != SPS_OK) {
        return code;
    }
    if (records->nelts == 0) {
        return sps_answer(result, SPS_ABSENT);
    }
    *session =
        sps_session_open(unit->store.rules, APR_ARRAY_IDX(records, 0, sps_record_t *), unit->pool);
    return SPS_OK;
}

void sps_unit_settle_id(sps_unit_t *unit)
{
    unit->id_settled = true;
}

void sps_unit_forget_new_id(sps_unit_t *unit)
{
    if (unit->draft.session != NULL && sps_session_has_new_id(unit->draft.session)) {
        unit->draft.session = NULL;
    }
}

bool sps_unit_id_changed(const sps_unit_t *unit)
{
    return unit->stored_id != NULL ? !sps_text_same(unit->stored_id, unit->client_id)
                                   : unit->cleared;
}
