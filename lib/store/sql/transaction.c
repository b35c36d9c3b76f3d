/* The transaction that can do any write, with Spring's queries or their replacements. The first
 * round trip locks the sessions and reads them; from that, the second knows exactly what to write.
 */
#include "config.h"
#include "store/sql/write.h"

#include <stdlib.h>
#include <string.h>

#include <apr_strings.h>

typedef struct transaction_t {
    sps_sql_pipeline_t *pipeline;
    apr_hash_t *records;        /* by id: the sessions as the steps so far leave them */
    apr_hash_t *skipped;        /* the ids among them that another transaction holds */
    apr_array_header_t *probes; /* of sps_sql_step_t *, which must find nothing */
} transaction_t;

static const sps_sql_step_t *step_at(const apr_array_header_t *steps, int index)
{
    return APR_ARRAY_IDX(steps, index, sps_sql_step_t *);
}

static bool is_capped(const sps_change_t *change)
{
    return change != NULL && change->max_sessions > 0 && change->principal != NULL;
}

/* A rotation takes the user's lock too, or its session could slip from under an eviction. */
static bool needs_user_lock(const sps_change_t *change)
{
    return is_capped(change) || (change != NULL && change->principal != NULL &&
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

    for (int i = 0; i < count && pipeline->dialect->lock_name != NULL; i++) {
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

/* Adds the reads, which follow the locks so that they see what the last holder committed. Returns
 * the step that locks the sessions, if there is one. */
static const sps_sql_step_t *lock_sessions(sps_sql_pipeline_t *pipeline,
                                           sps_sql_write_t *const *writes, int count,
                                           sps_sql_locking_t locking, apr_array_header_t *reads)
{
    apr_array_header_t *ids = apr_array_make(pipeline->pool, count, sizeof(const char *));
    const sps_sql_step_t *lock = NULL;
    bool with_names = false;

    for (int i = 0; i < count; i++) {
        if (writes[i]->id != NULL) {
            APR_ARRAY_PUSH(ids, const char *) = writes[i]->id;
            with_names |= writes[i]->change != NULL && writes[i]->change->attributes->nelts > 0;
        }
    }
    if (ids->nelts == 0) {
        return NULL;
    }
    if (pipeline->dialect->skip_suffix != NULL) {
        lock = sps_sql_add_list(
            pipeline, locking == SPS_SQL_SKIP ? SPS_QUERY_LOCK_OR_SKIP : SPS_QUERY_LOCK_OR_WAIT,
            ids);
    }
    APR_ARRAY_PUSH(reads, sps_sql_step_t *) =
        sps_sql_add_list(pipeline, with_names ? SPS_QUERY_READ_NAMES : SPS_QUERY_READ_ROWS, ids);
    return lock;
}

static void read_users(sps_sql_pipeline_t *pipeline, sps_sql_write_t *const *writes, int count,
                       apr_array_header_t *reads)
{
    for (int i = 0; i < count; i++) {
        if (is_capped(writes[i]->change)) {
            sps_sql_step_t *step = sps_sql_add(pipeline, SPS_QUERY_READ_USER);
            step->write = writes[i];
            sps_sql_bind_text(step->parameters, writes[i]->change->principal);
            APR_ARRAY_PUSH(reads, sps_sql_step_t *) = step;
        }
    }
}

static void note_skipped(transaction_t *transaction, const sps_sql_step_t *lock)
{
    transaction->skipped = apr_hash_copy(transaction->pipeline->pool, transaction->records);
    for (int row = 0; row < lock->rows; row++) {
        apr_hash_set(transaction->skipped, sps_sql_cell(lock, row, 0)->data, APR_HASH_KEY_STRING,
                     NULL);
    }
}

static bool lock_and_read(transaction_t *transaction, sps_sql_write_t *const *writes, int count,
                          sps_sql_locking_t locking)
{
    sps_sql_pipeline_t *pipeline = transaction->pipeline;
    apr_array_header_t *reads = apr_array_make(pipeline->pool, 1, sizeof(sps_sql_step_t *));
    const apr_array_header_t *user_locks = lock_users(pipeline, writes, count);
    const sps_sql_step_t *lock = lock_sessions(pipeline, writes, count, locking, reads);

    read_users(pipeline, writes, count, reads);
    if (reads->nelts > 0 && !sps_sql_send(pipeline)) {
        return false;
    }
    for (int i = 0; i < user_locks->nelts; i++) {
        if (!sps_sql_name_locked(pipeline, step_at(user_locks, i))) {
            return false;
        }
    }
    for (int i = 0; i < reads->nelts; i++) {
        if (!sps_sql_collect(pipeline, step_at(reads, i), transaction->records)) {
            return false;
        }
    }
    if (lock != NULL) {
        note_skipped(transaction, lock);
    }
    return true;
}

static const sps_sql_step_t *delete_row(transaction_t *transaction, const sps_record_t *record)
{
    sps_sql_step_t *step = sps_sql_add(transaction->pipeline, SPS_QUERY_DELETE_ROW);

    sps_sql_bind_id(step->parameters, record->primary_id);
    return step;
}

static void forget(transaction_t *transaction, const sps_record_t *record)
{
    apr_hash_set(transaction->records, record->id, APR_HASH_KEY_STRING, NULL);
}

static void end_session(transaction_t *transaction, const sps_record_t *record)
{
    sps_sql_pipeline_t *pipeline = transaction->pipeline;
    sps_sql_ending_t ending = {.record = record};

    if (pipeline->queries->replaced[SPS_QUERY_DELETE_SESSION]) {
        sps_sql_step_t *step = sps_sql_add(pipeline, SPS_QUERY_DELETE_SESSION);
        sps_sql_bind_id(step->parameters, record->id);
        ending.steps[0] = step;
    }
    /* Spring's own text, which replacements start from, spares sessions that never expire. */
    if (ending.steps[0] == NULL || record->interval < 0) {
        ending.steps[1] = delete_row(transaction, record);
    }
    if (pipeline->write->endings == NULL) {
        pipeline->write->endings = apr_array_make(pipeline->pool, 1, sizeof ending);
    }
    APR_ARRAY_PUSH(pipeline->write->endings, sps_sql_ending_t) = ending;
    forget(transaction, record);
}

static int compare_use(const void *one, const void *other)
{
    const sps_record_t *a = *(sps_record_t *const *)one;
    const sps_record_t *b = *(sps_record_t *const *)other;

    if (a->last_access != b->last_access) {
        return a->last_access < b->last_access ? -1 : 1;
    }
    return (a->created > b->created) - (a->created < b->created);
}

/* Ends as many of the user's other sessions as the cap asks. False if the policy is to refuse. */
static bool make_room(transaction_t *transaction, const sps_change_t *change,
                      const sps_record_t *own)
{
    apr_array_header_t *others =
        apr_array_make(transaction->pipeline->pool, 4, sizeof(sps_record_t *));
    int64_t now = sps_now_ms();

    for (apr_hash_index_t *at = apr_hash_first(NULL, transaction->records); at != NULL;
         at = apr_hash_next(at)) {
        const sps_record_t *record = apr_hash_this_val(at);
        if (record != own && record->principal != NULL &&
            strcmp(record->principal, change->principal) == 0 &&
            sps_expiry(record->last_access, record->interval) > now) {
            APR_ARRAY_PUSH(others, const sps_record_t *) = record;
        }
    }
    int excess = others->nelts + 1 - change->max_sessions;
    if (excess > 0 && change->cap_policy == SPS_CAP_REFUSE) {
        return false;
    }
    qsort(others->elts, (apr_size_t)others->nelts, sizeof(sps_record_t *), compare_use);
    for (int i = 0; i < excess; i++) {
        end_session(transaction, APR_ARRAY_IDX(others, i, const sps_record_t *));
    }
    return true;
}

static void bind_lifetime_and_user(sps_sql_step_t *step, const sps_record_t *record)
{
    sps_sql_bind_long(step->parameters, record->last_access);
    sps_sql_bind_int(step->parameters, record->interval);
    sps_sql_bind_long(step->parameters, sps_expiry(record->last_access, record->interval));
    sps_sql_bind_text(step->parameters, record->principal);
}

static void insert_row(sps_sql_pipeline_t *pipeline, const sps_record_t *record)
{
    sps_sql_step_t *step = sps_sql_add(pipeline, SPS_QUERY_CREATE_SESSION);

    sps_sql_bind_id(step->parameters, record->primary_id);
    sps_sql_bind_id(step->parameters, record->id);
    sps_sql_bind_long(step->parameters, record->created);
    bind_lifetime_and_user(step, record);
}

static void update_row(sps_sql_pipeline_t *pipeline, const sps_change_t *change,
                       const sps_record_t *old, const sps_record_t *record)
{
    bool whole = change->set_interval || change->set_principal;
    sps_sql_step_t *step = NULL;

    if (!whole && record->last_access == old->last_access) {
        return;
    }
    if (whole || pipeline->queries->replaced[SPS_QUERY_UPDATE_SESSION]) {
        step = sps_sql_add(pipeline, SPS_QUERY_UPDATE_SESSION);
        sps_sql_bind_id(step->parameters, record->id);
        bind_lifetime_and_user(step, record);
    }
    else {
        step = sps_sql_add(pipeline, SPS_QUERY_ADVANCE);
        sps_sql_bind_long(step->parameters, record->last_access);
        sps_sql_bind_long(step->parameters, sps_expiry(record->last_access, record->interval));
    }
    sps_sql_bind_id(step->parameters, record->primary_id);
}

/* The foreign key does not follow an update of the primary id, so a rotation makes a new row. */
static void replace_row(transaction_t *transaction, const sps_record_t *old,
                        const sps_record_t *record)
{
    insert_row(transaction->pipeline, record);
    sps_sql_step_t *move = sps_sql_add(transaction->pipeline, SPS_QUERY_MOVE_ATTRIBUTES);
    sps_sql_bind_id(move->parameters, record->primary_id);
    sps_sql_bind_id(move->parameters, old->primary_id);
    delete_row(transaction, old);
    forget(transaction, old);
}

static sps_sql_step_t *add_attribute_step(sps_sql_pipeline_t *pipeline, sps_sql_query_t query,
                                          const sps_record_t *record,
                                          const sps_attribute_t *attribute)
{
    sps_sql_step_t *step = sps_sql_add(pipeline, query);

    step->attribute = attribute;
    if (query == SPS_QUERY_UPDATE_ATTRIBUTE) {
        sps_sql_bind_bytes(step->parameters, attribute->value);
    }
    sps_sql_bind_id(step->parameters, record->primary_id);
    sps_sql_bind_text(step->parameters, attribute->name);
    if (query == SPS_QUERY_CREATE_ATTRIBUTE) {
        sps_sql_bind_bytes(step->parameters, attribute->value);
    }
    return step;
}

static void insert_attribute(transaction_t *transaction, const sps_record_t *record,
                             const sps_attribute_t *attribute)
{
    sps_sql_pipeline_t *pipeline = transaction->pipeline;

    /* The replacement may be an upsert, which would overwrite `cart` with `Cart`. */
    if (pipeline->queries->replaced[SPS_QUERY_CREATE_ATTRIBUTE] &&
        pipeline->dialect->runs_past_errors) {
        APR_ARRAY_PUSH(transaction->probes, sps_sql_step_t *) =
            add_attribute_step(pipeline, SPS_QUERY_FIND_ATTRIBUTE, record, attribute);
    }
    add_attribute_step(pipeline, SPS_QUERY_CREATE_ATTRIBUTE, record, attribute);
}

/* Removals go first, to make way for names that the collation takes for the same. */
static void write_attributes(transaction_t *transaction, const sps_change_t *change,
                             sps_record_t *record)
{
    sps_sql_pipeline_t *pipeline = transaction->pipeline;
    apr_hash_t *stored = apr_hash_make(pipeline->pool);

    for (int i = 0; i < record->attributes->nelts; i++) {
        const char *name = APR_ARRAY_IDX(record->attributes, i, sps_attribute_t).name;
        apr_hash_set(stored, name, APR_HASH_KEY_STRING, name);
    }
    for (int i = 0; i < change->attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(change->attributes, i, sps_attribute_t);
        if (attribute->value.data == NULL &&
            apr_hash_get(stored, attribute->name, APR_HASH_KEY_STRING) != NULL) {
            add_attribute_step(pipeline, SPS_QUERY_DELETE_ATTRIBUTE, record, attribute);
            apr_hash_set(stored, attribute->name, APR_HASH_KEY_STRING, NULL);
        }
    }
    for (int i = 0; i < change->attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(change->attributes, i, sps_attribute_t);
        if (apr_hash_get(stored, attribute->name, APR_HASH_KEY_STRING) != NULL) {
            add_attribute_step(pipeline, SPS_QUERY_UPDATE_ATTRIBUTE, record, attribute);
        }
        else if (attribute->value.data != NULL) {
            insert_attribute(transaction, record, attribute);
            apr_hash_set(stored, attribute->name, APR_HASH_KEY_STRING, attribute->name);
        }
    }
    apr_array_clear(record->attributes);
    for (apr_hash_index_t *at = apr_hash_first(NULL, stored); at != NULL; at = apr_hash_next(at)) {
        APR_ARRAY_PUSH(record->attributes, sps_attribute_t).name = apr_hash_this_key(at);
    }
}

/* The session's row after the change. `old` is NULL for a new one. */
static sps_record_t *changed_record(const sps_change_t *change, const sps_record_t *old,
                                    apr_pool_t *pool)
{
    sps_record_t *record = apr_palloc(pool, sizeof *record);

    *record = old != NULL
                  ? *old
                  : (sps_record_t){.created = change->created,
                                   .last_access = change->last_access,
                                   .attributes = apr_array_make(pool, 8, sizeof(sps_attribute_t))};
    if (change->new_id != NULL) {
        record->id = change->new_id;
        record->primary_id = change->new_primary_id;
    }
    if (change->last_access > record->last_access) {
        record->last_access = change->last_access;
    }
    if (change->set_interval || old == NULL) {
        record->interval = change->interval;
    }
    if (change->set_principal || old == NULL) {
        record->principal = change->principal;
    }
    return record;
}

static sps_code_t save(transaction_t *transaction, const sps_change_t *change,
                       const sps_record_t *old)
{
    sps_record_t *record = changed_record(change, old, transaction->pipeline->pool);

    if (is_capped(change) && !make_room(transaction, change, old)) {
        return SPS_E_REFUSED;
    }
    if (old == NULL) {
        insert_row(transaction->pipeline, record);
    }
    else if (change->new_id != NULL) {
        replace_row(transaction, old, record);
    }
    else {
        update_row(transaction->pipeline, change, old, record);
    }
    if (change->attributes->nelts > 0) {
        write_attributes(transaction, change, record);
    }
    apr_hash_set(transaction->records, record->id, APR_HASH_KEY_STRING, record);
    return SPS_OK;
}

static sps_code_t apply_write(transaction_t *transaction, const sps_sql_write_t *write)
{
    if (write->id == NULL) {
        return save(transaction, write->change, NULL);
    }
    const sps_record_t *record = sps_sql_record(transaction->records, write->id);
    if (record == NULL) {
        return SPS_ABSENT;
    }
    if (transaction->skipped != NULL && sps_sql_record(transaction->skipped, write->id) != NULL) {
        return SPS_PENDING;
    }
    if (write->change != NULL) {
        return save(transaction, write->change, record);
    }
    end_session(transaction, record);
    return SPS_OK;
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
    transaction_t transaction = {.pipeline = pipeline,
                                 .records = apr_hash_make(pipeline->pool),
                                 .probes =
                                     apr_array_make(pipeline->pool, 0, sizeof(sps_sql_step_t *))};

    sps_sql_begin(pipeline);
    if (!lock_and_read(&transaction, writes, count, locking)) {
        return false;
    }
    for (int i = 0; i < count; i++) {
        pipeline->write = writes[i];
        writes[i]->endings = NULL;
        writes[i]->outcome = apply_write(&transaction, writes[i]);
    }
    return check_probes(&transaction) && sps_sql_commit(pipeline);
}
