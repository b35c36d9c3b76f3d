/* The text of every statement that all dialects share, and its replacement by SpringSessionQuery.
 *
 * Marks, beside those of names.h: %BYTES% is an attribute's value, and %LIST% a test for any of
 * some ids. A dialect's join ends its condition in %WHICH%, which may choose one attribute. */
#ifndef SPS_SQL_QUERIES_H
#define SPS_SQL_QUERIES_H

#include "store/sql/driver.h"
#include "store/sql/names.h"
#include "store/sql/text.h"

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
    SPS_QUERY_READ_ATTRIBUTE,
    SPS_QUERY_READ_USER,
    SPS_QUERY_READ_RIVALS,
    SPS_QUERY_LOCK_OR_SKIP,
    SPS_QUERY_LOCK_OR_WAIT,
    SPS_QUERY_LOCK_OR_FAIL,
    SPS_QUERY_LOCK_BY_UPDATE,
    SPS_QUERY_LOCK_EXPIRED,
    SPS_QUERY_NEXT_EXPIRED,
    SPS_QUERY_LOCK_EXPIRY_RANGE,
    SPS_QUERY_UPDATE_EXPIRY_RANGE,
    SPS_QUERY_ADVANCE,
    SPS_QUERY_FIND_ATTRIBUTE,
    SPS_QUERY_MOVE_ATTRIBUTES,
    SPS_QUERY_DELETE_ATTRIBUTES,
    SPS_QUERY_DELETE_ROW,
    SPS_QUERY_DELETE_ROWS,
    SPS_QUERY_COUNT,
    /* list.c fills in the %KEY%, %RANGE% and %SIZE% of these. */
    SPS_QUERY_PAGE_OF_IDS,
    SPS_QUERY_PAGE_OF_NAMES,
    SPS_QUERY_SUM_UP_USERS,
    SPS_QUERY_READ_MARKED,
    SPS_QUERIES
} sps_sql_query_t;

typedef struct sps_sql_queries_t {
    sps_sql_names_t names;
    const char *text[SPS_QUERIES]; /* with %BYTES% and %LIST% still in them */
    bool replaced[SPS_QUERIES];
} sps_sql_queries_t;

/* `replacements` may be NULL. */
sps_code_t sps_sql_queries_make(sps_sql_queries_t *queries, const sps_sql_dialect_t *dialect,
                                const sps_sql_names_t *names, const apr_table_t *replacements,
                                apr_pool_t *pool, sps_result_t *result);

#endif
