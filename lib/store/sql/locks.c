/* Locks on names and on sessions' rows, in each dialect's way. */
#include "config.h"
#include "store/sql/locks.h"

#include <stdlib.h>
#include <string.h>

#include <apr_strings.h>

#define SIGHTING_PERIOD apr_time_from_msec(200)

/* FNV-1a. Nodes of different versions must agree on it. */
static int64_t number_of(const char *name)
{
    uint64_t hash = UINT64_C(14695981039346656037);

    for (; *name != '\0'; name++) {
        hash = (hash ^ (unsigned char)*name) * UINT64_C(1099511628211);
    }
    return (int64_t)(hash >> 1);
}

/* Whoever inserts a key waits for another transaction that has inserted it, even if that has
 * deleted it again. So the row is a lock, and nobody ever sees it. */
static sps_sql_step_t *add_lock_row(sps_sql_pipeline_t *pipeline, int64_t number)
{
    const char *key = apr_psprintf(pipeline->pool, "spring-session.lock.%016" APR_UINT64_T_HEX_FMT,
                                   (uint64_t)number);
    sps_sql_step_t *insert = sps_sql_add(pipeline, SPS_QUERY_CREATE_SESSION);

    insert->locks = true;
    sps_sql_bind_id(insert->parameters, key);
    sps_sql_bind_id(insert->parameters, key);
    sps_sql_bind_long(insert->parameters, 0);
    sps_sql_bind_long(insert->parameters, 0);
    sps_sql_bind_int(insert->parameters, 0);
    sps_sql_bind_long(insert->parameters, 0);
    sps_sql_bind_text(insert->parameters, NULL);
    sps_sql_bind_id(sps_sql_add(pipeline, SPS_QUERY_DELETE_ROW)->parameters, key);
    return insert;
}

sps_sql_step_t *sps_sql_add_name_lock(sps_sql_pipeline_t *pipeline, const char *name)
{
    if (pipeline->dialect->lock_name == NULL) {
        return add_lock_row(pipeline, number_of(name));
    }
    sps_sql_step_t *step = sps_sql_add_text(pipeline, pipeline->dialect->lock_name);
    sps_sql_bind_long(step->parameters, number_of(name));
    pipeline->holds_names = true;
    return step;
}

bool sps_sql_name_locked(sps_sql_pipeline_t *pipeline, const sps_sql_step_t *step)
{
    return pipeline->dialect->lock_name == NULL ||
           (step->rows == 1 && sps_sql_cell(step, 0, 0)->number == 1) ||
           sps_sql_fail(pipeline, SPS_SQL_BUSY, step, "another transaction holds a lock", NULL);
}

bool sps_sql_locks_by_update(const sps_sql_dialect_t *dialect)
{
    return dialect->skip_suffix == NULL && !dialect->embedded;
}

static int compare_texts(const void *one, const void *other)
{
    return strcmp(*(const char *const *)one, *(const char *const *)other);
}

const sps_sql_step_t *sps_sql_add_row_locks(sps_sql_pipeline_t *pipeline, apr_array_header_t *ids,
                                            sps_sql_locking_t locking)
{
    if (pipeline->dialect->skip_suffix != NULL) {
        return sps_sql_add_list(
            pipeline, locking == SPS_SQL_SKIP ? SPS_QUERY_LOCK_OR_SKIP : SPS_QUERY_LOCK_OR_WAIT,
            ids);
    }
    if (sps_sql_locks_by_update(pipeline->dialect)) {
        qsort(ids->elts, (apr_size_t)ids->nelts, sizeof(const char *), compare_texts);
        for (int i = 0; i < ids->nelts; i++) {
            sps_sql_step_t *step = sps_sql_add(pipeline, SPS_QUERY_LOCK_BY_UPDATE);
            step->locks = true;
            sps_sql_bind_id(step->parameters, APR_ARRAY_IDX(ids, i, const char *));
        }
    }
    return NULL;
}

const char *sps_sql_id_locked_by(const sps_sql_step_t *step)
{
    return step->locks && step->parameters->nelts == 1
               ? APR_ARRAY_IDX(step->parameters, 0, sps_sql_value_t).data
               : NULL;
}

bool sps_sql_row_changes_hands(sps_sql_connection_t *connection, const sps_record_t *record)
{
    int64_t number = number_of(record->id);
    sps_sql_sighting_t *last = &connection->sightings[number % SPS_SQL_SIGHTINGS];
    bool changed = last->id_number == number && last->last_access != record->last_access &&
                   sps_deadline_in(0) < last->recent_until;

    *last = (sps_sql_sighting_t){number, record->last_access, sps_deadline_in(SIGHTING_PERIOD)};
    return changed;
}
