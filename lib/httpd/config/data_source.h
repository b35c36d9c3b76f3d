/* A data source is a store and the settings it is used with. Virtual hosts whose settings are the
 * same share one. */
#ifndef SPS_HTTPD_DATA_SOURCE_H
#define SPS_HTTPD_DATA_SOURCE_H

#include "httpd/config/settings.h"
#include "repository/repository.h"

typedef struct sps_data_source_t {
    struct sps_data_source_t *next;
    server_rec *server; /* the first host that uses it */
    const sps_server_settings_t *settings;
    sps_store_config_t store_config;
    sps_repository_config_t config; /* its stats are shared by all children */
    sps_result_t unusable;          /* why the default store cannot be had, if it cannot */

    /* Equal for all that hold the same sessions, also after a restart. It holds no password. */
    const char *identity;
    struct sps_data_source_t *keeper; /* the one of those that sweeps and listens for all */
    struct sps_data_source_t *lender; /* whose connections it uses; may be itself */

    /* The event log's own: where this source's events go, and those that it hears as a keeper. */
    void *event_log;
    apr_array_header_t *kept_event_logs;

    /* In a child or the daemon. */
    sps_repository_t *repository;
    sps_deadline_t next_sweep;
} sps_data_source_t;

/* All of them, linked by `next`. */
sps_data_source_t *sps_data_sources(void);

/* By its config.number; NULL if there is none. */
sps_data_source_t *sps_data_source_at(int number);

static inline sps_data_source_t *sps_data_source(const server_rec *server)
{
    return sps_server_config(server)->source;
}

/* False for the default store until something has been stored in it. */
bool sps_data_source_in_use(const sps_data_source_t *source, apr_pool_t *pool);

/* This process's repository, started when it is first asked for. It does not wait for a store. */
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

/* In each process that uses them. `daemon` is NULL in the daemon itself. */
void sps_data_sources_start(sps_remote_t *daemon, bool threaded);
void sps_data_sources_stop(void);

#endif
