/* The tables as a whole: making them, learning their layout, and judging them. */
#ifndef SPS_SQL_TABLES_H
#define SPS_SQL_TABLES_H

#include "store/sql/pipeline.h"

bool sps_sql_install(sps_sql_pipeline_t *pipeline);
bool sps_sql_drop(sps_sql_pipeline_t *pipeline);

/* Sets the connection's layout. Creates the tables if they are missing and that is allowed. */
bool sps_sql_inspect(sps_sql_pipeline_t *pipeline);

/* The same unless that was done lately, and with `closely` also `keeps_rows`. It must come before a
 * transaction. */
bool sps_sql_inspect_again(sps_sql_pipeline_t *pipeline, bool closely);

/* Pushes an sps_finding_t for whatever is amiss. */
bool sps_sql_check(sps_sql_pipeline_t *pipeline, apr_array_header_t *findings);

#endif
