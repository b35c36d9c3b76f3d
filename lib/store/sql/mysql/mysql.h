/* The MySQL and MariaDB driver, on MariaDB Connector/C or on Oracle's libmysqlclient. */
#ifndef SPS_MYSQL_H
#define SPS_MYSQL_H

#include "store/sql/write.h"

sps_code_t sps_mysql_read_url(sps_sql_store_t *store, apr_pool_t *pool, sps_result_t *result);
bool sps_mysql_open(sps_sql_pipeline_t *pipeline, const sps_host_t *host, apr_pool_t *pool);
bool sps_mysql_usable(void *link);
void sps_mysql_run(sps_sql_pipeline_t *pipeline, sps_sql_step_t *const *steps, int count);

#endif
