/* Writes sessions into the target of a copy, and counts what came of each. */
#include "config.h"
#include "cli/transfer.h"

#include <semaphore.h>

#include "admin/record.h"
#include "admin/revocation.h"
#include "session/id.h"

/* After so many errors in a row, the fault is the target's and not a session's. */
#define STORE_ERRORS_MAX 20

/* One session on its way. */
typedef struct transfer_t {
    const sps_record_t *record;
    sps_change_t change;
    sem_t *answered;
    sps_result_t result; /* SPS_PENDING until the change has been saved */
} transfer_t;

/* The attributes of `record`, and one with no data for each that only `other` has. */
static apr_array_header_t *attributes_against(const sps_record_t *record, const sps_record_t *other,
                                              apr_pool_t *pool)
{
    apr_array_header_t *attributes = apr_array_copy(pool, record->attributes);
    const sps_session_t *session = sps_record_open(record, pool);

    for (int i = 0; i < other->attributes->nelts; i++) {
        const char *name = APR_ARRAY_IDX(other->attributes, i, sps_attribute_t).name;
        if (sps_session_get(session, name).data == NULL) {
            APR_ARRAY_PUSH(attributes, sps_attribute_t) = (sps_attribute_t){.name = name};
        }
    }
    return attributes;
}

static sps_change_t creation_of(const sps_record_t *record, apr_pool_t *pool)
{
    return (sps_change_t){.new_id = record->id,
                          .new_primary_id = record->primary_id,
                          .created = record->created,
                          .last_access = record->last_access,
                          .set_interval = true,
                          .interval = record->interval,
                          .set_principal = true,
                          .principal = sps_session_principal(sps_record_open(record, pool)),
                          .attributes = record->attributes};
}

/* Its condition spares a write that reaches the target after `held` was read. */
static sps_change_t update_of(const sps_tally_t *tally, const sps_record_t *record,
                              const sps_record_t *held, apr_pool_t *pool)
{
    sps_change_t change = creation_of(record, pool);

    change.id = held->id;
    change.primary_id = held->primary_id;
    change.new_id = change.new_primary_id = NULL;
    change.created = held->created;
    change.old_principal = sps_session_principal(sps_record_open(held, pool));
    change.attributes = attributes_against(record, held, pool);
    if (sps_cli_able(tally->target, SPS_STORE_CONDITIONS)) {
        change.expected = attributes_against(held, record, pool);
    }
    return change;
}

static void renew_primary_id(transfer_t *transfer, apr_pool_t *pool)
{
    if (sps_id_generate(&transfer->change.new_primary_id, pool, &transfer->result) == SPS_OK) {
        sps_answer(&transfer->result, SPS_PENDING);
    }
}

/* `held` is what the target has under that id; may be NULL. */
static void plan(const sps_tally_t *tally, transfer_t *transfer, const sps_record_t *held,
                 apr_pool_t *pool)
{
    const sps_record_t *record = transfer->record;

    sps_answer(&transfer->result, SPS_PENDING);
    if (held == NULL) {
        transfer->change = creation_of(record, pool);
        if (record->primary_id == NULL) {
            renew_primary_id(transfer, pool);
        }
    }
    else if (held->last_access < record->last_access) {
        transfer->change = update_of(tally, record, held, pool);
    }
    else {
        sps_answer(&transfer->result, SPS_ABSENT);
    }
}

static void take_answer(void *baton, const sps_reply_t *reply)
{
    transfer_t *transfer = baton;

    transfer->result = reply->result;
    sem_post(transfer->answered);
}

/* All at once, so that they leave in batches. */
static void save_pending(const sps_tally_t *tally, transfer_t *transfers, int count)
{
    sem_t answered;
    int waiting = 0;

    sem_init(&answered, 0, 0);
    for (transfer_t *transfer = transfers; transfer < transfers + count; transfer++) {
        if (transfer->result.code == SPS_PENDING) {
            sps_op_t op = {.kind = SPS_OP_SAVE, .change = &transfer->change};
            transfer->answered = &answered;
            sps_repository_submit(tally->target->repository, &op, take_answer, transfer);
            waiting++;
        }
    }
    while (waiting > 0) {
        waiting -= sem_wait(&answered) == 0;
    }
    sem_destroy(&answered);
}

/* Java keeps the primary id when it changes a session's id, so an earlier copy may hold it. */
static void retry_creations(const sps_tally_t *tally, transfer_t *transfers, int count,
                            apr_pool_t *pool)
{
    for (transfer_t *transfer = transfers; transfer < transfers + count; transfer++) {
        sps_code_t code = transfer->result.code;
        if (transfer->change.new_id != NULL && sps_failed(code) && !sps_outcome_unknown(code)) {
            renew_primary_id(transfer, pool);
        }
    }
    save_pending(tally, transfers, count);
}

/* The name of an app's own principal class is known only from the store's index. */
static bool needs_index(const sps_record_t *record, apr_pool_t *pool)
{
    sps_record_t bare = *record;

    bare.principal = NULL;
    return sps_session_user(sps_record_open(&bare, pool)) == NULL &&
           sps_session_user(sps_record_open(record, pool)) != NULL;
}

static void name_session(const transfer_t *transfer, const char *fate, const char *why)
{
    const char *principal = transfer->change.principal;

    sps_cli_complain("session %.*s... of %s %s: %s", SPS_ID_SHOWN, transfer->record->id,
                     principal != NULL ? principal : "a guest", fate, why);
}

static sps_exit_t settle(sps_tally_t *tally, const transfer_t *transfer, apr_pool_t *pool)
{
    sps_code_t code = transfer->result.code;

    tally->store_errors = code == SPS_E_STORE ? tally->store_errors + 1 : 0;
    if (sps_outcome_unknown(code) || tally->store_errors > STORE_ERRORS_MAX) {
        return sps_cli_outcome(tally->target, &transfer->result);
    }
    if (code == SPS_ABSENT || code == SPS_E_CONFLICT) {
        tally->kept++;
    }
    else if (code != SPS_OK) {
        tally->failed++;
        name_session(transfer, "was not copied", transfer->result.message);
    }
    else {
        tally->copied++;
        if (!sps_cli_able(tally->target, SPS_STORE_FINDS) && needs_index(transfer->record, pool)) {
            name_session(transfer, "is no login for Apache there",
                         "its user's name was in the index of users, and the target has none");
        }
    }
    return SPS_EXIT_OK;
}

sps_exit_t sps_transfer(sps_tally_t *tally, const apr_array_header_t *pairs, apr_pool_t *pool)
{
    int count = pairs->nelts;
    transfer_t *transfers = apr_pcalloc(pool, (apr_size_t)count * sizeof *transfers);
    sps_exit_t status = SPS_EXIT_OK;

    for (int i = 0; i < count; i++) {
        const sps_pair_t *pair = &APR_ARRAY_IDX(pairs, i, sps_pair_t);
        transfers[i].record = pair->record;
        plan(tally, &transfers[i], pair->held, pool);
    }
    save_pending(tally, transfers, count);
    retry_creations(tally, transfers, count, pool);
    for (int i = 0; i < count && status == SPS_EXIT_OK; i++) {
        status = settle(tally, &transfers[i], pool);
    }
    return status;
}
