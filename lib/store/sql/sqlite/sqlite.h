/* The SQLite driver. Its options are the database's absolute path. */
#ifndef SPS_SQLITE_H
#define SPS_SQLITE_H

#include "store/sql/sql.h"

sps_code_t sps_sqlite_read_url(sps_sql_store_t *store, apr_pool_t *pool, sps_result_t *result);
bool sps_sqlite_open(sps_sql_pipeline_t *pipeline, const sps_host_t *host, apr_pool_t *pool);
bool sps_sqlite_usable(void *link);
void sps_sqlite_run(sps_sql_pipeline_t *pipeline, sps_sql_step_t *const *steps, int count);

/* Writers take turns, in the order in which they came. The database must be open. */
typedef struct sps_sqlite_turns_t sps_sqlite_turns_t;
sps_sqlite_turns_t *sps_sqlite_turns_open(const char *path, apr_pool_t *pool);

/* False at the deadline, after which the pool must be cleared. */
bool sps_sqlite_turn_take(sps_sqlite_turns_t *turns, sps_deadline_t deadline);
void sps_sqlite_turn_end(sps_sqlite_turns_t *turns);

/* Creates the database's file, private, if it is missing, and yields its path with no symbolic
 * link in it. With a server, it also creates missing directories, and gives the last of them and
 * the file to the server's user. Without, a file that root creates goes to its directory's owner.
 * Root follows only the links that root owns. */
sps_code_t sps_sqlite_file_provide(const char *path, const sps_server_t *server,
                                   const char **resolved, apr_pool_t *pool, sps_result_t *result);

#endif
