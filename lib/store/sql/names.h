/* The tables' names, and their places in statements and scripts.
 *
 * Marks: %TABLE_NAME% is the table of sessions, %TABLE_NAME%_ATTRIBUTES that of attributes,
 * %BARE_NAME% the first without its schema, and %SCHEMA% the schema or nothing. */
#ifndef SPS_SQL_NAMES_H
#define SPS_SQL_NAMES_H

#include "spring_session_store.h"

enum {
    SPS_SQL_SESSIONS,
    SPS_SQL_ATTRIBUTES,
    SPS_SQL_TABLES
};

typedef struct sps_sql_names_t {
    const char *schema; /* may be empty */
    const char *bare[SPS_SQL_TABLES];
    const char *whole[SPS_SQL_TABLES]; /* with the schema */
} sps_sql_names_t;

/* `table` is SpringSessionTableName; NULL for the default. */
sps_code_t sps_sql_names_read(sps_sql_names_t *names, const char *table, apr_pool_t *pool,
                              sps_result_t *result);

void sps_sql_names_spell(sps_sql_names_t *names, int table, const char *bare, apr_pool_t *pool);

const char *sps_sql_names_expand(const sps_sql_names_t *names, const char *text, apr_pool_t *pool);

/* One of the scripts of schema/, for these tables. */
const char *sps_sql_names_script(const sps_sql_names_t *names, const char *script,
                                 apr_pool_t *pool);

/* The same with no store: `table` is as for sps_sql_names_read(). */
sps_code_t sps_sql_script_for_table(const char *script, const char *table, const char **renamed,
                                    apr_pool_t *pool, sps_result_t *result);

#endif
