/* Storing what a unit of work has done: its last access, and its changes. */
#include "config.h"
#include "session/unit_of_work.h"

#include <apr_strings.h>

#include "base/text.h"
#include "session/increment.h"

/* A touch waits for the request's save only if the session outlasts httpd's default Timeout. */
#define LONGEST_REQUEST_MS 300000

/* Each conflict is another request's success, so this many may add to one number at once. */
#define INCREMENT_TRIES 1000

/* ---- Last access ---- */

static void touch_now(sps_unit_t *unit)
{
    sps_session_t *session = unit->draft.session;
    sps_result_t result;

    unit->touch_owed = false;
    if (unit->store.calls->touch(unit->store.baton, sps_session_stored_id(session), unit->access,
                                 unit->pool, &result) == SPS_OK) {
        sps_session_set_last_access(session, unit->access);
    }
    else if (!unit->touch_may_fail) {
        sps_unit_fail(unit, &result);
    }
}

void sps_unit_touch(sps_unit_t *unit, const sps_unit_options_t *options)
{
    const sps_unit_store_t *store = &unit->store;
    const sps_session_t *session = unit->draft.session;

    if (session == NULL || unit->access != 0 || sps_session_stored_id(session) == NULL) {
        return;
    }
    const sps_record_t *record = sps_session_record(session);
    apr_interval_time_t delay = sps_touch_delay(store->touch_policy, record->interval);

    unit->access = sps_now_ms();
    unit->touch_may_fail = options->touch_may_fail;
    int64_t time_left = sps_expiry(record->last_access, record->interval) - unit->access;
    bool urgent = sps_touch_is_urgent(store->touch_policy, delay, time_left);
    if (!urgent && delay > 0 &&
        store->calls->touch_later(store->baton, sps_session_stored_id(session), unit->access,
                                  delay)) {
        return;
    }
    unit->touch_owed = true;
    if (urgent || time_left < LONGEST_REQUEST_MS) {
        touch_now(unit);
    }
}

/* ---- Changes ---- */

static void reach(sps_unit_t *unit, sps_outcome_t outcome)
{
    if (outcome > unit->outcome || unit->outcome == SPS_OUTCOME_DROPPED) {
        unit->outcome = outcome;
    }
}

static sps_code_t delete_ended(sps_unit_t *unit, sps_save_report_t *report)
{
    sps_draft_t *draft = &unit->draft;
    sps_result_t result;

    if (draft->ended_id != NULL) {
        if (unit->store.calls->remove(unit->store.baton, draft->ended_id, false, unit->pool,
                                      &result) != SPS_OK) {
            return sps_unit_fail(unit, &result);
        }
        report->ended_id = draft->ended_id;
        reach(unit, SPS_OUTCOME_LOGOUT);
    }
    if (draft->invalidated) {
        unit->stored_id = NULL;
        unit->cleared = true;
    }
    draft->ended_id = NULL;
    draft->ended_principal = NULL;
    draft->invalidated = false;
    return SPS_OK;
}

/* By what this request knows: another may have kept the session alive. */
static bool seems_expired(const sps_unit_t *unit)
{
    return sps_session_stored_expiry(unit->draft.session) <= sps_now_ms();
}

/* False, leaving `change` as it is, if there is nothing to save. */
static bool describe_change(sps_unit_t *unit, sps_change_t *change)
{
    const sps_draft_t *draft = &unit->draft;

    if (draft->session == NULL || !sps_session_change(draft->session, change)) {
        return false;
    }
    /* Otherwise the last access is left to its batch, which spares the store a row's rewrite. */
    if (unit->access > change->last_access &&
        (unit->touch_owed || change->new_id != NULL || change->set_interval)) {
        change->last_access = unit->access;
    }
    if (change->id != NULL) {
        change->expected = sps_increments_expect(draft->increments, draft->expected, unit->pool);
    }
    return true;
}

/* A store that was built before the rule against late saves would revive the session, so it is
 * asked first. */
static sps_code_t send_change(sps_unit_t *unit, const sps_change_t *change, sps_result_t *result)
{
    sps_session_t *stored = NULL;

    if (change->id != NULL && seems_expired(unit) &&
        sps_unit_peek(unit, change->id, &stored, result) != SPS_OK) {
        return result->code;
    }
    return unit->store.calls->save(unit->store.baton, change, unit->pool, result);
}

/* Adds to the numbers that are stored now. SPS_E_CONFLICT if a condition of the caller's failed. */
static sps_code_t increment_anew(sps_unit_t *unit, const char *id, sps_result_t *result)
{
    sps_draft_t *draft = &unit->draft;
    sps_session_t *stored = NULL;

    if (sps_unit_peek(unit, id, &stored, result) != SPS_OK) {
        return result->code;
    }
    if (draft->expected != NULL && !sps_session_holds(stored, draft->expected)) {
        return sps_fail(result, SPS_E_CONFLICT, "another request has changed the session");
    }
    return sps_increments_redo(draft->increments, draft->session, stored, unit->pool, result);
}

static sps_code_t send_until_stored(sps_unit_t *unit, sps_change_t *change, sps_result_t *result)
{
    sps_code_t code = send_change(unit, change, result);

    for (int tries = 1; code == SPS_E_CONFLICT && change->id != NULL &&
                        !apr_is_empty_array(unit->draft.increments);
         tries++) {
        if (tries == INCREMENT_TRIES) {
            return sps_fail(result, SPS_E_CONFLICT,
                            "other requests changed the number first, %d times", tries);
        }
        if (increment_anew(unit, change->id, result) != SPS_OK) {
            return result->code;
        }
        describe_change(unit, change);
        code = send_change(unit, change, result);
    }
    return code;
}

/* The session has ended under a login, most often by the first click of a double click. The login
 * gets a new one. What a guest had goes along, but nothing of a revoked or expired session. */
static sps_code_t log_in_afresh(sps_unit_t *unit, sps_change_t *change, sps_result_t *result)
{
    bool whole = change->old_principal == NULL && !seems_expired(unit);

    sps_session_restart(unit->draft.session, whole);
    describe_change(unit, change);
    return send_change(unit, change, result);
}

static void note_stored(sps_unit_t *unit, const sps_change_t *change)
{
    sps_draft_t *draft = &unit->draft;

    if (draft->logs_in) {
        reach(unit, SPS_OUTCOME_LOGIN);
    }
    else if (change->new_id != NULL) {
        reach(unit, change->id != NULL ? SPS_OUTCOME_ROTATED : SPS_OUTCOME_CREATED);
    }
    else {
        reach(unit, SPS_OUTCOME_SAVED);
    }
    if (change->new_id != NULL) {
        unit->next_id = NULL;
    }
    unit->logged_in |= draft->logs_in;
    unit->cookie_renewed |= draft->renews_cookie;
    draft->logs_in = draft->renews_cookie = false;
    draft->increments = draft->expected = NULL;
    sps_session_set_last_access(draft->session, change->last_access);
    sps_session_saved(draft->session);
}

static sps_code_t store_change(sps_unit_t *unit, sps_change_t *change, sps_save_report_t *report)
{
    sps_result_t result;
    sps_code_t code = send_until_stored(unit, change, &result);

    if (code == SPS_ABSENT && unit->draft.logs_in) {
        code = log_in_afresh(unit, change, &result);
    }
    unit->touch_owed = false;
    if (sps_failed(code)) {
        return sps_unit_fail(unit, &result);
    }
    if (code == SPS_OK) {
        report->stored = change;
        note_stored(unit, change);
        return SPS_OK;
    }
    report->dropped = change;
    unit->draft = (sps_draft_t){0};
    unit->gone = true;
    unit->outcome = SPS_OUTCOME_DROPPED;
    unit->version++;
    return SPS_OK;
}

/* A session is replaced by storing the new one first, so that a failure leaves the old one as it
 * was; unless the old one would count against its user's cap. */
static void save(sps_unit_t *unit, sps_save_report_t *report)
{
    sps_draft_t *draft = &unit->draft;
    sps_change_t change;

    if (describe_change(unit, &change)) {
        bool make_room =
            change.max_sessions > 0 && sps_text_same(draft->ended_principal, change.principal);
        if ((make_room && delete_ended(unit, report) != SPS_OK) ||
            store_change(unit, apr_pmemdup(unit->pool, &change, sizeof change), report) != SPS_OK) {
            return;
        }
    }
    else if (draft->session != NULL && unit->touch_owed) {
        touch_now(unit);
    }
    if (delete_ended(unit, report) == SPS_OK && draft->session != NULL) {
        unit->stored_id = sps_session_stored_id(draft->session);
    }
}

sps_code_t sps_unit_save(sps_unit_t *unit, sps_save_report_t *report)
{
    sps_save_report_t done = {0};

    if (unit->failure == NULL) {
        save(unit, &done);
    }
    if (report != NULL) {
        *report = done;
    }
    return unit->failure != NULL ? unit->failure->code : SPS_OK;
}
