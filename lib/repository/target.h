/* A store as operations are aimed at it: its configuration, its counters and its logs. */
#ifndef SPS_TARGET_H
#define SPS_TARGET_H

#include "repository/failure_log.h"
#include "repository/operation.h"
#include "repository/stats.h"

typedef struct sps_repository_config_t {
    const sps_store_provider_t *provider;
    sps_store_t store;               /* from provider->configure() */
    const sps_store_config_t *given; /* what that was given: timeout, serializer, log */
    int connections;                 /* at most; each is opened when needed, and closed when idle */
    bool lend_connections;           /* a caller who finds one idle may use it on its own thread */
    bool hold_signals;               /* a signal handler may stop the repository */
    bool short_lived;       /* the process may end without a stop, so no touch waits in it */
    sps_stats_t *stats;     /* may be NULL, or in shared memory */
    sps_event_fn *on_event; /* may be NULL; runs on any thread */
    void *event_baton;
    int number; /* names it to another process */
} sps_repository_config_t;

typedef struct sps_target_t {
    sps_repository_config_t config;
    sps_failure_log_t failure_log;
    apr_size_t largest_lately; /* the size of a session, under the mutex of the queue */
} sps_target_t;

/* `timer` may be NULL. */
void sps_target_init(sps_target_t *target, const sps_repository_config_t *config,
                     sps_timer_t *timer, apr_pool_t *pool);

sps_deadline_t sps_target_deadline(const sps_target_t *target, const sps_op_t *op);

/* Counts a finished operation, and logs it if the store is at fault. */
void sps_target_account(sps_target_t *target, sps_op_kind_t kind, const sps_result_t *result);

/* Counts an event and passes it on. */
void sps_target_report(const sps_target_t *target, const sps_event_t *event);

#endif
