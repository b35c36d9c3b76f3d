/* A data source is a store and the settings it is used with. Virtual hosts whose settings are the
 * same share one, and so its connections and its sweep. */
#ifndef SPS_HTTPD_DATA_SOURCE_H
#define SPS_HTTPD_DATA_SOURCE_H

#include <pthread.h>

#include "httpd/config/settings.h"
#include "repository/repository.h"

typedef struct sps_data_source_t {
    struct sps_data_source_t *next;
    server_rec *server; /* the first host that uses it */
    const sps_server_settings_t *settings;
    sps_store_config_t store_config;
    sps_repository_config_t config; /* its stats are shared by all children */
    sps_result_t unusable;          /* why the default store cannot be had, if it cannot */
    void *event_log;                /* the event log's own */

    /* In a child. */
    pthread_mutex_t mutex;
    apr_pool_t *pool;
    sps_repository_t *repository;
    sps_deadline_t next_sweep;
} sps_data_source_t;

/* All of them, linked by `next`. */
sps_data_source_t *sps_data_sources(void);

static inline sps_data_source_t *sps_data_source(const server_rec *server)
{
    return sps_server_config(server)->source;
}

/* False for the default store until something has been stored in it. */
bool sps_data_source_in_use(const sps_data_source_t *source, apr_pool_t *pool);

/* This child's repository, started when it is first asked for. */
sps_code_t sps_data_source_repository(sps_data_source_t *source, sps_repository_t **repository,
                                      sps_result_t *result);

/* sps_repository_run() on that. */
sps_code_t sps_data_source_run(sps_data_source_t *source, const sps_op_t *op, sps_reply_t *reply,
                               apr_pool_t *pool);

/* sps_repository_touch_later() on it: false if the caller has to store the touch. */
bool sps_data_source_touch_later(sps_data_source_t *source, const char *id, int64_t last_access,
                                 apr_interval_time_t delay);

/* Hooks. */
int sps_data_sources_check(apr_pool_t *pconf, apr_pool_t *plog, apr_pool_t *ptemp,
                           server_rec *server);
int sps_data_sources_prepare(apr_pool_t *pconf, apr_pool_t *plog, apr_pool_t *ptemp,
                             server_rec *server);
void sps_data_sources_start(apr_pool_t *pchild, server_rec *server);

#endif
