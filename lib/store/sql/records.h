/* Sessions as read from the tables: hashes of sps_record_t * by id, which point into the steps. */
#ifndef SPS_SQL_RECORDS_H
#define SPS_SQL_RECORDS_H

#include "store/sql/pipeline.h"

/* Whether a table could hold this id. One that it could not is never sent. */
bool sps_sql_id_plausible(const char *id);

/* An id without the spaces that fill a CHAR column. */
const char *sps_sql_unpadded(const sps_sql_value_t *id, apr_pool_t *pool);

/* Adds a step's rows, by their columns' names. An attribute whose value was not selected has no
 * data, and one that several steps selected is there several times. */
bool sps_sql_collect(sps_sql_pipeline_t *pipeline, const sps_sql_step_t *step, apr_hash_t *records);

/* These read whole sessions, also others that a collation takes for the same. `ids` is as for
 * sps_sql_add_list(). */
bool sps_sql_read_sessions(sps_sql_pipeline_t *pipeline, const apr_array_header_t *ids,
                           apr_hash_t *records);
bool sps_sql_read_user(sps_sql_pipeline_t *pipeline, const char *principal, apr_hash_t *records);

static inline sps_record_t *sps_sql_record(apr_hash_t *records, const char *id)
{
    return apr_hash_get(records, id, APR_HASH_KEY_STRING);
}

static inline bool sps_sql_is_live(const sps_record_t *record, int64_t time)
{
    return time < sps_expiry(record->last_access, record->interval);
}

/* Where get-session is replaced, our own queries select no values. This reads those of the marks
 * that Spring Security's expireNow() has left on the sessions. */
bool sps_sql_complete_marks(sps_sql_pipeline_t *pipeline, apr_hash_t *records);

/* Of a whole session. */
sps_record_t *sps_sql_record_copy(const sps_record_t *record, apr_pool_t *pool);

/* Pushes an sps_ended_t, with copies in `pool`. */
void sps_sql_push_ended(apr_array_header_t *ended, const sps_record_t *record, apr_pool_t *pool);

#endif
