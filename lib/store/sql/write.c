/* Gets a batch of writes committed in spite of bad ones and locked ones among them.
 *
 * The dialect's quick way is tried if it suits all of them. One transaction does the rest whose
 * sessions are free, and another waits briefly for rows that change hands. What is still locked
 * then stays pending, and comes back in a later batch. */
#include "config.h"
#include "store/sql/write.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "store/common/rules.h"
#include "store/sql/tables.h"

#define CAREFUL_PERIOD apr_time_from_msec(500)

typedef struct batch_t {
    sps_sql_write_t *writes;
    int count;
} batch_t;

static bool report_endings(sps_sql_write_t *write)
{
    bool any = false;

    for (int i = 0; write->endings != NULL && i < write->endings->nelts; i++) {
        const sps_sql_ending_t *ending = &APR_ARRAY_IDX(write->endings, i, sps_sql_ending_t);
        if ((ending->steps[0] != NULL && ending->steps[0]->changed > 0) ||
            (ending->steps[1] != NULL && ending->steps[1]->changed > 0)) {
            sps_sql_push_ended(ending->report, ending->record, write->pool);
            any = true;
        }
    }
    return any;
}

/* Answers the writes of a transaction that was committed. */
static void settle(sps_sql_write_t *const *writes, int count)
{
    for (int i = 0; i < count; i++) {
        sps_sql_write_t *write = writes[i];
        bool ended_any = report_endings(write);
        write->held_up = !write->try_again;
        if (sps_failed(write->outcome)) {
            sps_sql_refuse(write, write->outcome, "%s", write->refusal);
        }
        else if (write->outcome == SPS_OK && write->change == NULL && !ended_any) {
            sps_sql_answer(write, SPS_ABSENT);
        }
        else {
            sps_sql_answer(write, write->outcome);
        }
    }
}

static void blame(const sps_sql_pipeline_t *pipeline, sps_sql_write_t *write)
{
    const sps_sql_fault_t *fault = &pipeline->fault;
    const sps_attribute_t *attribute = fault->step != NULL ? fault->step->attribute : NULL;
    const char *driver = pipeline->connection->store->driver->name;
    sps_code_t code = fault->cause == SPS_SQL_TOO_LARGE ? SPS_E_TOO_LARGE : SPS_E_STORE;

    if (fault->cause == SPS_SQL_DUPLICATE && fault->step != NULL && fault->step == write->insert) {
        if (write->id != NULL || write->reads_new_id) {
            write->code = sps_fail_taken(write->change->new_id, write->result);
        }
        write->reads_new_id = true; /* the other session may have expired */
    }
    else if (attribute == NULL) {
        sps_sql_refuse(write, code, "%s: %s", driver, fault->text);
    }
    else if (fault->cause == SPS_SQL_DUPLICATE) {
        sps_sql_refuse(write, SPS_E_INVALID,
                       "%s: attribute '%s' collides with another of the session: the collation of "
                       "ATTRIBUTE_NAME takes their names for the same",
                       driver, attribute->name);
    }
    else {
        sps_sql_refuse(write, code, "%s: attribute '%s' (%" APR_SIZE_T_FMT " bytes): %s", driver,
                       attribute->name, attribute->value.size, fault->text);
    }
}

static sps_sql_write_t *find_culprit(const sps_sql_step_t *failed, sps_sql_write_t *const *writes,
                                     int count)
{
    if (failed == NULL || failed->write != NULL) {
        return failed != NULL ? failed->write : NULL;
    }
    const char *id = sps_sql_id_locked_by(failed);
    for (int i = 0; id != NULL && i < count; i++) {
        if (sps_text_same(writes[i]->id, id)) {
            return writes[i];
        }
    }
    return NULL;
}

/* With no culprit, it is all of them. Later changes to its session wait too, to keep their order.
 */
static void hold_up(sps_sql_write_t *const *writes, int count, const sps_sql_write_t *culprit)
{
    for (int i = 0; i < count; i++) {
        if (culprit == NULL || writes[i] == culprit ||
            (culprit->id != NULL && sps_text_same(writes[i]->id, culprit->id))) {
            writes[i]->held_up = true;
            writes[i]->worth_waiting = false;
        }
    }
}

static int select_waiting(const batch_t *batch, sps_sql_write_t **waiting, int most)
{
    int count = 0;

    for (int i = 0; i < batch->count && count < most; i++) {
        if (batch->writes[i].code == SPS_PENDING && !batch->writes[i].held_up) {
            waiting[count++] = &batch->writes[i];
        }
    }
    return count;
}

/* Rolls back, and tells whether other writes could still succeed. */
static bool recover(sps_sql_pipeline_t *pipeline)
{
    sps_sql_store_t *store = pipeline->connection->store;

    if (pipeline->fault.cause > SPS_SQL_REJECTED || !sps_sql_abandon(pipeline)) {
        return false;
    }
    if (pipeline->fault.cause == SPS_SQL_BUSY) {
        sps_store_count_retry(store->config);
        __atomic_store_n(&store->careful_until, sps_deadline_in(CAREFUL_PERIOD), __ATOMIC_RELAXED);
    }
    return true;
}

/* Tries each write that is pending. A failed transaction is repeated without the write at fault. */
static bool write_carefully(sps_sql_pipeline_t *pipeline, const batch_t *batch,
                            sps_sql_write_t **writes, sps_sql_locking_t locking)
{
    int most = SPS_SQL_BATCH_MAX;

    for (int i = 0; i < batch->count; i++) {
        batch->writes[i].held_up = locking == SPS_SQL_WAIT && !batch->writes[i].worth_waiting;
    }
    for (int count; (count = select_waiting(batch, writes, most)) > 0;) {
        if (sps_sql_transact(pipeline, writes, count, locking)) {
            settle(writes, count);
            continue;
        }
        if (!recover(pipeline)) {
            return false;
        }
        sps_sql_write_t *culprit = find_culprit(pipeline->fault.step, writes, count);
        if (pipeline->fault.cause == SPS_SQL_BUSY) {
            hold_up(writes, count, culprit);
        }
        else if (culprit != NULL || count == 1) {
            blame(pipeline, culprit != NULL ? culprit : writes[0]);
        }
        else {
            most = 1; /* a deferred constraint, say, which only trying each alone can place */
        }
        pipeline->fault.cause = SPS_SQL_FINE;
    }
    return true;
}

static bool is_plain(const sps_change_t *change)
{
    return change != NULL && change->new_id == NULL && !change->set_interval &&
           !change->set_principal && change->max_sessions <= 0 &&
           (change->expected == NULL || change->expected->nelts == 0);
}

static bool writes_are_replaced(const bool *replaced)
{
    return replaced[SPS_QUERY_UPDATE_SESSION] || replaced[SPS_QUERY_CREATE_ATTRIBUTE] ||
           replaced[SPS_QUERY_UPDATE_ATTRIBUTE] || replaced[SPS_QUERY_DELETE_ATTRIBUTE];
}

static int compare_ids(const void *one, const void *other)
{
    return strcmp((*(sps_sql_write_t *const *)one)->id, (*(sps_sql_write_t *const *)other)->id);
}

/* Sorts the writes by id if they are all plain. */
static bool suits_quick_way(const sps_sql_pipeline_t *pipeline, sps_sql_write_t **writes, int count)
{
    const sps_sql_layout_t *layout = pipeline->connection->layout;

    if (count == 0 || pipeline->dialect->write_quickly == NULL || !layout->atomic ||
        !layout->keyed || writes_are_replaced(pipeline->queries->replaced) ||
        __atomic_load_n(&pipeline->connection->store->careful_until, __ATOMIC_RELAXED) >
            sps_deadline_in(0)) {
        return false;
    }
    for (int i = 0; i < count; i++) {
        if (!is_plain(writes[i]->change)) {
            return false;
        }
    }
    qsort((void *)writes, (apr_size_t)count, sizeof(void *), compare_ids);
    for (int i = 1; i < count; i++) {
        if (compare_ids(&writes[i - 1], &writes[i]) == 0) {
            return false;
        }
    }
    return true;
}

/* Only some writes depend on what an ALTER TABLE may have changed without a statement's failing. */
static bool refresh_layout(sps_sql_pipeline_t *pipeline, const sps_change_t *change)
{
    bool rotates = change != NULL && change->id != NULL && change->new_id != NULL;
    bool depends = change == NULL || rotates || change->max_sessions > 0 ||
                   (change->set_principal && change->principal != NULL);

    return !depends || sps_sql_inspect_again(pipeline, rotates);
}

static bool check_writes(sps_sql_pipeline_t *pipeline, const batch_t *batch)
{
    for (int i = 0; i < batch->count; i++) {
        sps_sql_write_t *write = &batch->writes[i];
        write->held_up = false;
        write->endings = NULL;
        if (write->code != SPS_PENDING) {
            continue;
        }
        if (!refresh_layout(pipeline, write->change)) {
            return false;
        }
        sps_sql_check_write(pipeline->connection->layout, write);
    }
    return true;
}

static bool write_some(sps_sql_pipeline_t *pipeline, const batch_t *batch)
{
    sps_sql_write_t **writes =
        apr_palloc(pipeline->pool, sizeof(void *) * (apr_size_t)batch->count);

    if (!check_writes(pipeline, batch)) {
        return false;
    }
    int count = select_waiting(batch, writes, batch->count);
    if (suits_quick_way(pipeline, writes, count)) {
        if (pipeline->dialect->write_quickly(pipeline, writes, count)) {
            settle(writes, count);
        }
        else if (!recover(pipeline)) {
            return false;
        }
        pipeline->fault.cause = SPS_SQL_FINE;
    }
    return write_carefully(pipeline, batch, writes, SPS_SQL_SKIP) &&
           write_carefully(pipeline, batch, writes, SPS_SQL_WAIT);
}

static bool any_pending(const batch_t *batch)
{
    for (int i = 0; i < batch->count; i++) {
        if (batch->writes[i].code == SPS_PENDING) {
            return true;
        }
    }
    return false;
}

static bool write_all(sps_sql_pipeline_t *pipeline, void *baton)
{
    const batch_t *all = baton;

    for (int done = 0; done < all->count; done += SPS_SQL_BATCH_MAX) {
        int left = all->count - done;
        batch_t batch = {all->writes + done, left < SPS_SQL_BATCH_MAX ? left : SPS_SQL_BATCH_MAX};
        if (!write_some(pipeline, &batch)) {
            return false;
        }
        if (any_pending(&batch)) {
            break; /* what follows stays pending too, to keep the order */
        }
    }
    return true;
}

static sps_code_t write_batch(void *connection, batch_t *batch, apr_pool_t *pool,
                              sps_deadline_t deadline, sps_result_t *result)
{
    sps_sql_pipeline_t pipeline;

    sps_sql_pipeline_start(&pipeline, connection, pool, deadline);
    sps_code_t code = sps_sql_perform_on(&pipeline, write_all, batch, result);
    /* What is pending was not stored, so a connection to the new primary may have it again. */
    return pipeline.fault.cause == SPS_SQL_UNFIT ? sps_answer(result, SPS_OK) : code;
}

static batch_t make_batch(int count, apr_pool_t *pool)
{
    return (batch_t){apr_palloc(pool, sizeof(sps_sql_write_t) * (apr_size_t)count), count};
}

sps_code_t sps_sql_save(void *connection, sps_save_t *const *items, int count, apr_pool_t *pool,
                        sps_deadline_t deadline, sps_result_t *result)
{
    batch_t batch = make_batch(count, pool);

    for (int i = 0; i < count; i++) {
        batch.writes[i] = (sps_sql_write_t){.id = items[i]->change->id,
                                            .change = items[i]->change,
                                            .code = SPS_PENDING,
                                            .result = &items[i]->result,
                                            .ended = items[i]->evicted,
                                            .expired = items[i]->expired,
                                            .pool = items[i]->pool};
    }
    return write_batch(connection, &batch, pool, deadline, result);
}

sps_code_t sps_sql_touch(void *connection, sps_touch_t *const *items, int count, apr_pool_t *pool,
                         sps_deadline_t deadline, sps_result_t *result)
{
    batch_t batch = make_batch(count, pool);
    sps_change_t *changes = apr_palloc(pool, sizeof *changes * (apr_size_t)count);
    apr_array_header_t *none = apr_array_make(pool, 0, sizeof(sps_attribute_t));

    for (int i = 0; i < count; i++) {
        changes[i] = (sps_change_t){
            .id = items[i]->id, .last_access = items[i]->last_access, .attributes = none};
        batch.writes[i] =
            (sps_sql_write_t){.id = items[i]->id, .change = &changes[i], .code = SPS_PENDING};
    }
    sps_code_t code = write_batch(connection, &batch, pool, deadline, result);
    for (int i = 0; i < count; i++) {
        items[i]->code = batch.writes[i].code;
    }
    return code;
}

sps_code_t sps_sql_remove(void *connection, sps_delete_t *const *items, int count, apr_pool_t *pool,
                          sps_deadline_t deadline, sps_result_t *result)
{
    batch_t batch = make_batch(count, pool);

    for (int i = 0; i < count; i++) {
        batch.writes[i] = (sps_sql_write_t){.id = items[i]->id,
                                            .code = SPS_PENDING,
                                            .result = &items[i]->result,
                                            .ended = apr_array_make(pool, 1, sizeof(sps_ended_t)),
                                            .pool = items[i]->pool};
    }
    sps_code_t code = write_batch(connection, &batch, pool, deadline, result);
    for (int i = 0; i < count; i++) {
        if (batch.writes[i].ended->nelts > 0) {
            items[i]->principal = APR_ARRAY_IDX(batch.writes[i].ended, 0, sps_ended_t).principal;
        }
    }
    return code;
}
