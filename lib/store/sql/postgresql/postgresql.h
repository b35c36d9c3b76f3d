/* The PostgreSQL driver, on libpq. */
#ifndef SPS_POSTGRESQL_H
#define SPS_POSTGRESQL_H

#include <libpq-fe.h>

#include "store/sql/parameters.h"
#include "store/sql/write.h"

/* The setting that takes a primary out of use, as before a switchover. */
#define SPS_POSTGRESQL_FENCE "default_transaction_read_only"

typedef struct sps_postgresql_options_t {
    apr_table_t *keywords;   /* libpq's */
    const char *search_path; /* may be NULL */
} sps_postgresql_options_t;

typedef struct sps_postgresql_link_t {
    PGconn *connection;
    apr_pool_t *pool;
    apr_hash_t *statements; /* by their text */
    int names_given;
    bool own_backend; /* no pooler is in between, so statements stay prepared */
} sps_postgresql_link_t;

sps_code_t sps_postgresql_read_url(sps_sql_store_t *store, apr_pool_t *pool, sps_result_t *result);
bool sps_postgresql_open(sps_sql_pipeline_t *pipeline, const sps_host_t *host, apr_pool_t *pool);
bool sps_postgresql_usable(void *link);
void sps_postgresql_run(sps_sql_pipeline_t *pipeline, sps_sql_step_t *const *steps, int count);

#endif
