/* The transaction that can do any write: it decides what becomes of each, in order. */
#include "config.h"
#include "store/sql/transaction.h"

#include <apr_strings.h>

#include "base/text.h"
#include "store/sql/rows.h"

static void set_record(apr_hash_t *records, const char *id, const sps_record_t *record)
{
    if (records != NULL) {
        apr_hash_set(records, id, APR_HASH_KEY_STRING, record);
    }
}

/* If not, notes whether the pipeline's write should wait for it. */
static bool holds(const sps_sql_transaction_t *transaction, const sps_record_t *record)
{
    sps_sql_pipeline_t *pipeline = transaction->pipeline;

    if (transaction->locked == NULL || sps_sql_record(transaction->locked, record->id) != NULL) {
        return true;
    }
    pipeline->write->worth_waiting = sps_sql_row_changes_hands(pipeline->connection, record);
    return false;
}

static void end_session(sps_sql_transaction_t *transaction, const sps_record_t *record,
                        apr_array_header_t *report)
{
    sps_sql_end_session(transaction->pipeline, record, report);
    set_record(transaction->records, record->id, NULL);
}

/* The victims are locked first, so that one which stays locked holds up only this login. A fault
 * is left in the pipeline. */
static bool evict(sps_sql_transaction_t *transaction, const apr_array_header_t *victims)
{
    sps_sql_pipeline_t *pipeline = transaction->pipeline;
    apr_array_header_t *ids = apr_array_make(pipeline->pool, victims->nelts, sizeof(const char *));

    for (int i = 0; i < victims->nelts; i++) {
        APR_ARRAY_PUSH(ids, const char *) = APR_ARRAY_IDX(victims, i, sps_record_t *)->id;
    }
    const sps_sql_step_t *lock = sps_sql_add_row_locks(pipeline, ids, transaction->locking);
    if (lock != NULL &&
        !(sps_sql_send(pipeline) && sps_sql_collect(pipeline, lock, transaction->locked))) {
        return false;
    }
    for (int i = 0; i < victims->nelts; i++) {
        if (!holds(transaction, APR_ARRAY_IDX(victims, i, sps_record_t *))) {
            return false;
        }
    }
    sps_sql_end_sessions(pipeline, victims);
    for (int i = 0; i < victims->nelts; i++) {
        set_record(transaction->records, APR_ARRAY_IDX(victims, i, sps_record_t *)->id, NULL);
    }
    return true;
}

static apr_array_header_t *sessions_of(const sps_sql_transaction_t *transaction,
                                       const char *principal)
{
    apr_array_header_t *sessions =
        apr_array_make(transaction->pipeline->pool, 4, sizeof(sps_record_t *));

    for (apr_hash_index_t *at = apr_hash_first(NULL, transaction->records); at != NULL;
         at = apr_hash_next(at)) {
        const sps_record_t *record = apr_hash_this_val(at);
        if (sps_text_same(record->principal, principal)) {
            APR_ARRAY_PUSH(sessions, const sps_record_t *) = record;
        }
    }
    return sessions;
}

/* SPS_PENDING if this transaction is only a step towards it. */
static sps_code_t make_room(sps_sql_transaction_t *transaction, sps_sql_write_t *write)
{
    if (!sps_sql_complete_marks(transaction->pipeline, transaction->records)) {
        return SPS_PENDING;
    }
    apr_array_header_t *victims = sessions_of(transaction, write->change->principal);
    if (sps_cap_keep_surplus(write->change, victims, sps_now_ms(), &transaction->refusal) !=
        SPS_OK) {
        return transaction->refusal.code;
    }
    bool last_step =
        write->rivals->rows < sps_sql_most_rivals(write) && victims->nelts <= SPS_SQL_BATCH_MAX;
    if (victims->nelts == 0) {
        /* If there are more, those that were read were namesakes in the collation's eyes. */
        write->try_again = !last_step;
        write->reads_all_rivals |= !last_step;
        return last_step ? SPS_OK : SPS_PENDING;
    }
    victims->nelts = victims->nelts < SPS_SQL_BATCH_MAX ? victims->nelts : SPS_SQL_BATCH_MAX;
    return evict(transaction, victims) && last_step ? SPS_OK : SPS_PENDING;
}

/* `old` is NULL for a new session. */
static sps_code_t save(sps_sql_transaction_t *transaction, sps_sql_write_t *write,
                       const sps_record_t *old)
{
    const sps_change_t *change = write->change;

    if (sps_conditions_check(change, old, &transaction->refusal) != SPS_OK) {
        return transaction->refusal.code;
    }
    sps_code_t room = sps_sql_is_capped(change) ? make_room(transaction, write) : SPS_OK;
    if (room != SPS_OK) {
        return room;
    }
    sps_record_t *record = sps_sql_write_row(transaction->pipeline, change, old);
    if (change->attributes->nelts > 0) {
        sps_sql_write_attributes(transaction->pipeline, change, record, transaction->probes);
    }
    if (old != NULL) {
        set_record(transaction->records, old->id, NULL);
    }
    set_record(transaction->records, record->id, record);
    set_record(transaction->locked, record->id, record);
    return SPS_OK;
}

static sps_code_t apply_write(sps_sql_transaction_t *transaction, sps_sql_write_t *write)
{
    const char *id = sps_sql_row_id(write);
    const sps_record_t *record = id != NULL ? sps_sql_record(transaction->records, id) : NULL;

    if (record == NULL) {
        return write->id == NULL ? save(transaction, write, NULL) : SPS_ABSENT;
    }
    if (!holds(transaction, record)) {
        return SPS_PENDING;
    }
    if (write->change == NULL) {
        end_session(transaction, record, write->ended);
        return SPS_OK;
    }
    bool live = sps_sql_is_live(record, sps_now_ms());
    if (write->id != NULL) {
        return live ? save(transaction, write, record) : SPS_ABSENT;
    }
    if (live) {
        return sps_fail_taken(id, &transaction->refusal);
    }
    end_session(transaction, record, write->expired); /* its id is free */
    return save(transaction, write, NULL);
}

/* Once a write stays pending, so do the later ones of its session. */
static void apply_in_order(sps_sql_transaction_t *transaction, sps_sql_write_t *write)
{
    const char *id = write->id != NULL ? write->id : write->change->new_id;
    const sps_sql_write_t *earlier = apr_hash_get(transaction->put_off, id, APR_HASH_KEY_STRING);

    transaction->pipeline->write = write;
    write->endings = NULL;
    write->try_again = earlier != NULL && earlier->try_again;
    write->worth_waiting = earlier != NULL && earlier->worth_waiting;
    write->outcome = earlier != NULL ? SPS_PENDING : apply_write(transaction, write);
    if (sps_failed(write->outcome)) {
        write->refusal = apr_pstrdup(transaction->pipeline->pool, transaction->refusal.message);
    }
    else if (write->outcome == SPS_PENDING && earlier == NULL) {
        apr_hash_set(transaction->put_off, id, APR_HASH_KEY_STRING, write);
    }
}

static bool check_probes(const sps_sql_transaction_t *transaction)
{
    if (transaction->probes->nelts > 0 && !sps_sql_send(transaction->pipeline)) {
        return false;
    }
    for (int i = 0; i < transaction->probes->nelts; i++) {
        const sps_sql_step_t *probe = APR_ARRAY_IDX(transaction->probes, i, sps_sql_step_t *);
        if (probe->rows > 0) {
            return sps_sql_fail(transaction->pipeline, SPS_SQL_DUPLICATE, probe, "duplicate key",
                                NULL);
        }
    }
    return true;
}

bool sps_sql_transact(sps_sql_pipeline_t *pipeline, sps_sql_write_t *const *writes, int count,
                      sps_sql_locking_t locking)
{
    apr_pool_t *pool = pipeline->pool;
    sps_sql_transaction_t transaction = {
        .pipeline = pipeline,
        .locking = locking,
        .records = apr_hash_make(pool),
        .locked = pipeline->dialect->skip_suffix != NULL ? apr_hash_make(pool) : NULL,
        .put_off = apr_hash_make(pool),
        .reads = apr_array_make(pool, 1, sizeof(sps_sql_step_t *)),
        .probes = apr_array_make(pool, 0, sizeof(sps_sql_step_t *))};

    sps_sql_begin(pipeline);
    if (!sps_sql_lock_and_read(&transaction, writes, count)) {
        return false;
    }
    for (int i = 0; i < count; i++) {
        apply_in_order(&transaction, writes[i]);
        if (pipeline->fault.cause != SPS_SQL_FINE) {
            return false;
        }
    }
    return check_probes(&transaction) && sps_sql_commit(pipeline);
}
