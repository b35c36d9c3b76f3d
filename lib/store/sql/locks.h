/* Locks on names and on sessions' rows, in each dialect's way. All end with the transaction. */
#ifndef SPS_SQL_LOCKS_H
#define SPS_SQL_LOCKS_H

#include "store/sql/records.h"

typedef enum sps_sql_locking_t {
    SPS_SQL_SKIP, /* leave out the sessions that another transaction holds, if the dialect can */
    SPS_SQL_WAIT  /* wait for them, briefly */
} sps_sql_locking_t;

/* Check the step with sps_sql_name_locked() once it has been sent. */
sps_sql_step_t *sps_sql_add_name_lock(sps_sql_pipeline_t *pipeline, const char *name);
bool sps_sql_name_locked(sps_sql_pipeline_t *pipeline, const sps_sql_step_t *step);

/* Whether a SELECT locks nothing, so that an UPDATE has to. */
bool sps_sql_locks_by_update(const sps_sql_dialect_t *dialect);

/* `ids` is as for sps_sql_add_list(), and may get sorted. Returns the step that will yield the
 * sessions that it locked; NULL where either all are locked or the pipeline fails. */
const sps_sql_step_t *sps_sql_add_row_locks(sps_sql_pipeline_t *pipeline, apr_array_header_t *ids,
                                            sps_sql_locking_t locking);

/* The id that a failed step was to lock, if it was only one; otherwise NULL. */
const char *sps_sql_id_locked_by(const sps_sql_step_t *step);

/* For a row that was skipped: whether it has changed since it was skipped a moment ago. Then many
 * short transactions take turns at it, and only who waits gets one. Otherwise a wait may be in
 * vain, and other sessions' writes would pay for it. */
bool sps_sql_row_changes_hands(sps_sql_connection_t *connection, const sps_record_t *record);

#endif
