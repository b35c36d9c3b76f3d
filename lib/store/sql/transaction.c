/* The transaction that can do any write. The first round trip locks the sessions and reads them;
 * from that, the second knows exactly what to write. */
#include "config.h"
#include "store/sql/write.h"

#include <stdlib.h>
#include <string.h>

#include <apr_strings.h>

#include "store/sql/cap.h"
#include "store/sql/rows.h"

typedef struct transaction_t {
    sps_sql_pipeline_t *pipeline;
    sps_sql_locking_t locking;
    apr_hash_t *records;        /* the sessions as the steps so far leave them */
    apr_hash_t *locked;         /* those that are ours; NULL if all are */
    apr_hash_t *put_off;        /* by id, the first write of a session that stays pending */
    apr_array_header_t *reads;  /* of sps_sql_step_t *, for `records` */
    apr_array_header_t *probes; /* of sps_sql_step_t *, which must find nothing */
} transaction_t;

static const sps_sql_step_t *step_at(const apr_array_header_t *steps, int index)
{
    return APR_ARRAY_IDX(steps, index, sps_sql_step_t *);
}

/* A rotation takes the user's lock too, or its session could slip from under an eviction. */
static bool needs_user_lock(const sps_change_t *change)
{
    return sps_sql_is_capped(change) || (change != NULL && change->principal != NULL &&
                                         change->id != NULL && change->new_id != NULL);
}

static int compare_principals(const void *one, const void *other)
{
    return strcmp((*(sps_sql_write_t *const *)one)->change->principal,
                  (*(sps_sql_write_t *const *)other)->change->principal);
}

static apr_array_header_t *lock_users(sps_sql_pipeline_t *pipeline, sps_sql_write_t *const *writes,
                                      int count)
{
    apr_array_header_t *locks = apr_array_make(pipeline->pool, 0, sizeof(sps_sql_step_t *));
    sps_sql_write_t **users = apr_palloc(pipeline->pool, sizeof(void *) * (apr_size_t)count);
    int found = 0;

    for (int i = 0; i < count && !pipeline->dialect->embedded; i++) {
        if (needs_user_lock(writes[i]->change)) {
            users[found++] = writes[i];
        }
    }
    qsort((void *)users, (apr_size_t)found, sizeof(void *), compare_principals);
    for (int i = 0; i < found; i++) {
        if (i == 0 || compare_principals(&users[i - 1], &users[i]) != 0) {
            pipeline->write = users[i];
            APR_ARRAY_PUSH(locks, sps_sql_step_t *) = sps_sql_add_name_lock(
                pipeline, apr_pstrcat(pipeline->pool, "user ", users[i]->change->principal, NULL));
        }
    }
    pipeline->write = NULL;
    return locks;
}

/* The id of the row that a write needs; NULL if there is none. */
static const char *row_id(const sps_sql_write_t *write)
{
    return write->id == NULL && write->reads_new_id ? write->change->new_id : write->id;
}

/* The reads follow the locks, so that they see what the last holder committed. */
static const sps_sql_step_t *lock_sessions(transaction_t *transaction,
                                           sps_sql_write_t *const *writes, int count)
{
    sps_sql_pipeline_t *pipeline = transaction->pipeline;
    apr_array_header_t *ids = apr_array_make(pipeline->pool, count, sizeof(const char *));
    bool with_names = false;

    for (int i = 0; i < count; i++) {
        if (row_id(writes[i]) != NULL) {
            APR_ARRAY_PUSH(ids, const char *) = row_id(writes[i]);
            with_names |= writes[i]->change != NULL && writes[i]->change->attributes->nelts > 0;
        }
    }
    if (ids->nelts == 0) {
        return NULL;
    }
    const sps_sql_step_t *lock = sps_sql_add_row_locks(pipeline, ids, transaction->locking);
    APR_ARRAY_PUSH(transaction->reads, sps_sql_step_t *) =
        sps_sql_add_list(pipeline, with_names ? SPS_QUERY_READ_NAMES : SPS_QUERY_READ_ROWS, ids);
    return lock;
}

static void read_expected(transaction_t *transaction, sps_sql_write_t *write)
{
    sps_sql_pipeline_t *pipeline = transaction->pipeline;
    const apr_array_header_t *expected = write->change->expected;
    bool whole = pipeline->queries->replaced[SPS_QUERY_GET_SESSION];

    for (int i = 0; expected != NULL && i < expected->nelts && !(whole && i > 0); i++) {
        sps_sql_step_t *step =
            sps_sql_add(pipeline, whole ? SPS_QUERY_GET_SESSION : SPS_QUERY_READ_ATTRIBUTE);
        if (!whole) {
            sps_sql_bind_text(step->parameters, APR_ARRAY_IDX(expected, i, sps_attribute_t).name);
        }
        sps_sql_bind_id(step->parameters, write->id);
        step->write = write;
        APR_ARRAY_PUSH(transaction->reads, sps_sql_step_t *) = step;
    }
}

static void read_particulars(transaction_t *transaction, sps_sql_write_t *write)
{
    if (write->change != NULL && write->id != NULL) {
        read_expected(transaction, write);
    }
    if (sps_sql_is_capped(write->change)) {
        sps_sql_add_rivals(transaction->pipeline, write);
        APR_ARRAY_PUSH(transaction->reads, const sps_sql_step_t *) = write->rivals;
    }
}

static bool lock_and_read(transaction_t *transaction, sps_sql_write_t *const *writes, int count)
{
    sps_sql_pipeline_t *pipeline = transaction->pipeline;
    const apr_array_header_t *user_locks = lock_users(pipeline, writes, count);
    const sps_sql_step_t *lock = lock_sessions(transaction, writes, count);

    for (int i = 0; i < count; i++) {
        read_particulars(transaction, writes[i]);
    }
    if (transaction->reads->nelts > 0 && !sps_sql_send(pipeline)) {
        return false;
    }
    for (int i = 0; i < user_locks->nelts; i++) {
        if (!sps_sql_name_locked(pipeline, step_at(user_locks, i))) {
            return false;
        }
    }
    for (int i = 0; i < transaction->reads->nelts; i++) {
        if (!sps_sql_collect(pipeline, step_at(transaction->reads, i), transaction->records)) {
            return false;
        }
    }
    return lock == NULL || sps_sql_collect(pipeline, lock, transaction->locked);
}

static void set_record(apr_hash_t *records, const char *id, const sps_record_t *record)
{
    if (records != NULL) {
        apr_hash_set(records, id, APR_HASH_KEY_STRING, record);
    }
}

/* If not, notes whether the pipeline's write should wait for it. */
static bool holds(const transaction_t *transaction, const sps_record_t *record)
{
    sps_sql_pipeline_t *pipeline = transaction->pipeline;

    if (transaction->locked == NULL || sps_sql_record(transaction->locked, record->id) != NULL) {
        return true;
    }
    pipeline->write->worth_waiting = sps_sql_row_changes_hands(pipeline->connection, record);
    return false;
}

static void end_session(transaction_t *transaction, const sps_record_t *record,
                        apr_array_header_t *report)
{
    sps_sql_end_session(transaction->pipeline, record, report);
    set_record(transaction->records, record->id, NULL);
}

/* The victims are locked first, so that one which stays locked holds up only this login. A fault
 * is left in the pipeline. */
static bool evict(transaction_t *transaction, const apr_array_header_t *victims)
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
    for (int i = 0; i < victims->nelts; i++) {
        end_session(transaction, APR_ARRAY_IDX(victims, i, sps_record_t *), pipeline->write->ended);
    }
    return true;
}

static sps_code_t make_room(transaction_t *transaction, sps_sql_write_t *write)
{
    apr_array_header_t *victims =
        apr_array_make(transaction->pipeline->pool, 1, sizeof(sps_record_t *));
    sps_sql_verdict_t verdict = sps_sql_judge_cap(write, transaction->records, victims);

    if (verdict == SPS_SQL_READ_ALL) {
        write->reads_all_rivals = write->try_again = true;
    }
    if (victims->nelts > 0 && !evict(transaction, victims)) {
        return SPS_PENDING;
    }
    return verdict == SPS_SQL_ADMIT    ? SPS_OK
           : verdict == SPS_SQL_REFUSE ? SPS_E_REFUSED
                                       : SPS_PENDING;
}

static bool is_as_expected(const sps_record_t *record, const sps_attribute_t *expected)
{
    const sps_attribute_t *found =
        record != NULL ? sps_sql_attribute(record, expected->name) : NULL;
    sps_bytes_t stored = found != NULL ? found->value : (sps_bytes_t){0};

    if (stored.data == NULL || expected->value.data == NULL) {
        return stored.data == NULL && expected->value.data == NULL;
    }
    return stored.size == expected->value.size &&
           memcmp(stored.data, expected->value.data, stored.size) == 0;
}

/* `old` is NULL for a new session. */
static sps_code_t save(transaction_t *transaction, sps_sql_write_t *write, const sps_record_t *old)
{
    const sps_change_t *change = write->change;

    for (int i = 0; change->expected != NULL && i < change->expected->nelts; i++) {
        if (!is_as_expected(old, &APR_ARRAY_IDX(change->expected, i, sps_attribute_t))) {
            return SPS_E_CONFLICT;
        }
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

static sps_code_t apply_write(transaction_t *transaction, sps_sql_write_t *write)
{
    const char *id = row_id(write);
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
        return SPS_E_CONFLICT;
    }
    end_session(transaction, record, write->expired); /* its id is free */
    return save(transaction, write, NULL);
}

/* Once a write stays pending, so do the later ones of its session. */
static void apply_in_order(transaction_t *transaction, sps_sql_write_t *write)
{
    const char *id = write->id != NULL ? write->id : write->change->new_id;
    const sps_sql_write_t *earlier = apr_hash_get(transaction->put_off, id, APR_HASH_KEY_STRING);

    transaction->pipeline->write = write;
    write->endings = NULL;
    write->try_again = earlier != NULL && earlier->try_again;
    write->worth_waiting = earlier != NULL && earlier->worth_waiting;
    write->outcome = earlier != NULL ? SPS_PENDING : apply_write(transaction, write);
    if (write->outcome == SPS_PENDING && earlier == NULL) {
        apr_hash_set(transaction->put_off, id, APR_HASH_KEY_STRING, write);
    }
}

static bool check_probes(const transaction_t *transaction)
{
    if (transaction->probes->nelts > 0 && !sps_sql_send(transaction->pipeline)) {
        return false;
    }
    for (int i = 0; i < transaction->probes->nelts; i++) {
        const sps_sql_step_t *probe = step_at(transaction->probes, i);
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
    transaction_t transaction = {
        .pipeline = pipeline,
        .locking = locking,
        .records = apr_hash_make(pool),
        .locked = pipeline->dialect->skip_suffix != NULL ? apr_hash_make(pool) : NULL,
        .put_off = apr_hash_make(pool),
        .reads = apr_array_make(pool, 1, sizeof(sps_sql_step_t *)),
        .probes = apr_array_make(pool, 0, sizeof(sps_sql_step_t *))};

    sps_sql_begin(pipeline);
    if (!lock_and_read(&transaction, writes, count)) {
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
