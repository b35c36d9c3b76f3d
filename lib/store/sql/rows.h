/* The statements that change one session's rows, with Spring's queries or their replacements. The
 * session is locked, and its record says what is stored. */
#ifndef SPS_SQL_ROWS_H
#define SPS_SQL_ROWS_H

#include "store/sql/write.h"

/* Writes the session's own row. `old` is NULL for a new one. Returns the record after the change.
 */
sps_record_t *sps_sql_write_row(sps_sql_pipeline_t *pipeline, const sps_change_t *change,
                                const sps_record_t *old);

/* Brings the record's attributes up to date too. Pushes to `probes` steps that must find no row. */
void sps_sql_write_attributes(sps_sql_pipeline_t *pipeline, const sps_change_t *change,
                              sps_record_t *record, apr_array_header_t *probes);

/* Does what the cascade would do, unless there is one. */
void sps_sql_delete_attributes(sps_sql_pipeline_t *pipeline, const sps_record_t *record);

/* With the attributes. Returns the step whose count of changed rows tells. */
const sps_sql_step_t *sps_sql_delete_row(sps_sql_pipeline_t *pipeline, const sps_record_t *record);

/* Deletes a session for the pipeline's write, which will report it in `report`. */
void sps_sql_end_session(sps_sql_pipeline_t *pipeline, const sps_record_t *record,
                         apr_array_header_t *report);

/* The same for 1 to SPS_SQL_BATCH_MAX sessions, as sps_record_t *, that the cap ends. */
void sps_sql_end_sessions(sps_sql_pipeline_t *pipeline, const apr_array_header_t *records);

#endif
