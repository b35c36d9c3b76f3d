/* A process's way to one store: through a queue and connections of its own, through another
 * process, or by plain calls if the store is local. Everything here is thread-safe. */
#ifndef SPS_REPOSITORY_H
#define SPS_REPOSITORY_H

#include "repository/target.h"

typedef struct sps_repository_t sps_repository_t;

/* How to reach repositories that another process holds, each by its number. `target` is for
 * counting and logging what goes wrong on the way; the other process does so for the rest. */
typedef struct sps_remote_t {
    void (*run)(struct sps_remote_t *remote, sps_target_t *target, const sps_op_t *op,
                sps_reply_t *reply, apr_pool_t *pool);
    void (*submit)(struct sps_remote_t *remote, sps_target_t *target, const sps_op_t *op,
                   sps_done_fn *done, void *baton);
    bool (*touch_later)(struct sps_remote_t *remote, sps_target_t *target, const sps_touch_t *touch,
                        apr_interval_time_t delay);
} sps_remote_t;

/* Call after any fork. Contacts nothing. Destroying `pool` stops the repository. */
sps_code_t sps_repository_create(const sps_repository_config_t *config,
                                 sps_repository_t **repository, apr_pool_t *pool,
                                 sps_result_t *result);

/* Another repository on the connections of `first`, with which it stops and is destroyed. Both
 * stores have SPS_STORE_SHARES, and one provider, URL and timeout. Calls must not overlap. */
sps_repository_t *sps_repository_add(sps_repository_t *first,
                                     const sps_repository_config_t *config);

/* One with no threads and no connections, which needs no stop. */
sps_repository_t *sps_repository_create_remote(const sps_repository_config_t *config,
                                               sps_remote_t *remote, apr_pool_t *pool);

/* Stores the touches that wait, finishes what is queued and ends the threads. Later operations
 * fail. Does nothing to a repository that was added to another. */
void sps_repository_stop(sps_repository_t *repository);

const sps_repository_config_t *sps_repository_config(const sps_repository_t *repository);

/* A pool for work that moves between threads. The caller destroys it. */
apr_pool_t *sps_repository_new_pool(sps_repository_t *repository);

void sps_repository_submit(sps_repository_t *repository, const sps_op_t *op, sps_done_fn *done,
                           void *baton);

/* Submits and waits. The reply's contents live as long as `pool`. */
sps_code_t sps_repository_run(sps_repository_t *repository, const sps_op_t *op, sps_reply_t *reply,
                              apr_pool_t *pool);

/* Stores a last access within `delay`, merged with others. False if the caller has to store it:
 * there is no room to keep it, or the store is local and there is nothing to gain. */
bool sps_repository_touch_later(sps_repository_t *repository, const char *id, int64_t last_access,
                                apr_interval_time_t delay);

/* Starts reporting the events of a store with SPS_STORE_LISTENS. For one process of a server. */
void sps_repository_listen(sps_repository_t *repository);
void sps_repository_stop_listening(sps_repository_t *repository);

#endif
