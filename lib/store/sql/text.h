/* Reading and putting together the text of statements. */
#ifndef SPS_SQL_TEXT_H
#define SPS_SQL_TEXT_H

#include <apr_pools.h>

/* `with` may be NULL, for nothing. */
const char *sps_sql_replace(const char *text, const char *mark, const char *with, apr_pool_t *pool);
const char *sps_sql_repeat(const char *text, const char *separator, int count, apr_pool_t *pool);

/* The first of `characters` that is outside quotes and comments, or else the text's end. */
const char *sps_sql_scan(const char *sql, const char *characters);

#endif
