/* The MySQL and MariaDB driver, on MariaDB Connector/C. */
#ifndef SPS_MYSQL_H
#define SPS_MYSQL_H

#include <mysql.h>

#include "store/sql/write.h"

typedef struct sps_mysql_link_t {
    MYSQL *connection;
    apr_pool_t *pool;
    apr_hash_t *statements; /* MYSQL_STMT *, by their text */
    apr_size_t packet_max;  /* the server hangs up on a larger one */
} sps_mysql_link_t;

sps_code_t sps_mysql_configure(const sps_url_t *url, apr_array_header_t *hosts, void **options,
                               apr_pool_t *pool, sps_result_t *result);
bool sps_mysql_open(sps_sql_pipeline_t *pipeline, const sps_host_t *host, apr_pool_t *pool);
bool sps_mysql_usable(void *link);
void sps_mysql_run(sps_sql_pipeline_t *pipeline, sps_sql_step_t *const *steps, int count);

/* The library waits through sps_mysql_wait(), until the deadline of the pipeline that this thread
 * has named with sps_mysql_wait_for(). With none, it does not wait. */
void sps_mysql_wait_for(sps_sql_pipeline_t *pipeline);
int sps_mysql_wait(my_socket socket, my_bool reading, int timeout);

bool sps_mysql_fail(sps_sql_pipeline_t *pipeline, const sps_sql_step_t *step, unsigned number,
                    const char *message);

#endif
