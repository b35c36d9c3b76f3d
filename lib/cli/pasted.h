/* Ids and values, in the forms that browsers, logs and database clients show them. */
#ifndef SPS_CLI_PASTED_H
#define SPS_CLI_PASTED_H

#include <apr_tables.h>

#include "spring_session_base.h"

/* Text as UTF-8, less any byte-order mark. */
sps_bytes_t sps_pasted_text(sps_bytes_t input, apr_pool_t *pool);

/* The session ids (const char *) in an id, a cookie value or a whole Cookie header. */
apr_array_header_t *sps_pasted_ids(sps_bytes_t input, apr_pool_t *pool);

/* The bytes of the one value that `text` shows, as psql, mysql, sqlite3, redis-cli or `xxd -p`
 * print it. SPS_ABSENT if it is none of those. */
sps_code_t sps_pasted_value(sps_bytes_t text, sps_bytes_t *value, apr_pool_t *pool,
                            sps_result_t *result);

#endif
