/* The text of every statement that all dialects share, and its replacement by SpringSessionQuery.
 *
 * Marks: %TABLE_NAME% is the table as configured, %BARE_NAME% that without its schema, %SCHEMA%
 * the schema or nothing, %BYTES% an attribute's value, and %LIST% a test for any of some ids. */
#ifndef SPS_SQL_QUERIES_H
#define SPS_SQL_QUERIES_H

#include "store/sql/driver.h"

typedef enum sps_sql_query_t {
    /* Spring's, with its order of parameters. */
    SPS_QUERY_CREATE_SESSION,
    SPS_QUERY_CREATE_ATTRIBUTE,
    SPS_QUERY_GET_SESSION,
    SPS_QUERY_UPDATE_SESSION,
    SPS_QUERY_UPDATE_ATTRIBUTE,
    SPS_QUERY_DELETE_ATTRIBUTE,
    SPS_QUERY_DELETE_SESSION,
    SPS_QUERY_LIST_BY_PRINCIPAL,
    SPS_QUERY_DELETE_EXPIRED,
    /* Ours. */
    SPS_QUERY_LOAD,
    SPS_QUERY_READ_ROWS,
    SPS_QUERY_READ_NAMES,
    SPS_QUERY_READ_USER,
    SPS_QUERY_LOCK_OR_SKIP,
    SPS_QUERY_LOCK_OR_WAIT,
    SPS_QUERY_LOCK_EXPIRED,
    SPS_QUERY_NEXT_EXPIRED,
    SPS_QUERY_LOCK_EXPIRY_RANGE,
    SPS_QUERY_ADVANCE,
    SPS_QUERY_FIND_ATTRIBUTE,
    SPS_QUERY_MOVE_ATTRIBUTES,
    SPS_QUERY_DELETE_ROW,
    SPS_QUERY_COUNT,
    SPS_QUERIES
} sps_sql_query_t;

typedef struct sps_sql_queries_t {
    const sps_sql_dialect_t *dialect;
    const char *table, *bare_name, *schema;
    const char *text[SPS_QUERIES]; /* with %BYTES% and %LIST% still in them */
    bool replaced[SPS_QUERIES];
} sps_sql_queries_t;

sps_code_t sps_sql_queries_configure(sps_sql_queries_t *queries, const sps_sql_dialect_t *dialect,
                                     const sps_store_config_t *config, apr_pool_t *pool,
                                     sps_result_t *result);

/* Fills in the marks for names. */
const char *sps_sql_queries_expand(const sps_sql_queries_t *queries, const char *text,
                                   apr_pool_t *pool);

/* One of the scripts of schema/, for the configured table. */
const char *sps_sql_queries_script(const sps_sql_queries_t *queries, const char *script,
                                   apr_pool_t *pool);

const char *sps_sql_replace(const char *text, const char *mark, const char *with, apr_pool_t *pool);
const char *sps_sql_repeat(const char *text, const char *separator, int count, apr_pool_t *pool);

/* The first of `characters` that is outside quotes and comments, or else the text's end. */
const char *sps_sql_scan(const char *sql, const char *characters);

#endif
