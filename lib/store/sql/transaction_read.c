/* The first half of a transaction: it locks users and sessions, and reads what the writes need. */
#include "config.h"
#include "store/sql/transaction.h"

#include <stdlib.h>
#include <string.h>

#include <apr_strings.h>

#include "codec/security.h"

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

/* The reads follow the locks, so that they see what the last holder committed. */
static const sps_sql_step_t *lock_sessions(sps_sql_transaction_t *transaction,
                                           sps_sql_write_t *const *writes, int count)
{
    sps_sql_pipeline_t *pipeline = transaction->pipeline;
    apr_array_header_t *ids = apr_array_make(pipeline->pool, count, sizeof(const char *));
    bool with_names = false;

    for (int i = 0; i < count; i++) {
        if (sps_sql_row_id(writes[i]) != NULL) {
            APR_ARRAY_PUSH(ids, const char *) = sps_sql_row_id(writes[i]);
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

static void read_expected(sps_sql_transaction_t *transaction, sps_sql_write_t *write)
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

static void read_rivals(sps_sql_transaction_t *transaction, sps_sql_write_t *write)
{
    sps_sql_step_t *step = sps_sql_add(transaction->pipeline, SPS_QUERY_READ_RIVALS);

    step->write = write;
    sps_sql_bind_text(step->parameters, SPS_EXPIRED_ATTRIBUTE);
    sps_sql_bind_text(step->parameters, write->change->principal);
    sps_sql_bind_long(step->parameters, sps_now_ms());
    sps_sql_limit(transaction->pipeline, step, sps_sql_most_rivals(write));
    write->rivals = APR_ARRAY_PUSH(transaction->reads, sps_sql_step_t *) = step;
}

bool sps_sql_lock_and_read(sps_sql_transaction_t *transaction, sps_sql_write_t *const *writes,
                           int count)
{
    sps_sql_pipeline_t *pipeline = transaction->pipeline;
    const apr_array_header_t *user_locks = lock_users(pipeline, writes, count);
    const sps_sql_step_t *lock = lock_sessions(transaction, writes, count);

    for (int i = 0; i < count; i++) {
        if (writes[i]->change != NULL && writes[i]->id != NULL) {
            read_expected(transaction, writes[i]);
        }
        if (sps_sql_is_capped(writes[i]->change)) {
            read_rivals(transaction, writes[i]);
        }
    }
    if (transaction->reads->nelts > 0 && !sps_sql_send(pipeline)) {
        return false;
    }
    for (int i = 0; i < user_locks->nelts; i++) {
        if (!sps_sql_name_locked(pipeline, step_at(user_locks, i))) {
            return false;
        }
    }
    /* Backwards, so that an attribute comes with its value before it comes as a mere name. */
    for (int i = transaction->reads->nelts - 1; i >= 0; i--) {
        if (!sps_sql_collect(pipeline, step_at(transaction->reads, i), transaction->records)) {
            return false;
        }
    }
    return lock == NULL || sps_sql_collect(pipeline, lock, transaction->locked);
}
