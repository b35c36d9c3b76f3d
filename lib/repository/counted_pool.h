/* A pool that lasts until the last of its holders, on whatever thread, lets go. It carries a reply
 * from the store's thread to its readers without a copy. One thread at a time allocates from it. */
#ifndef SPS_COUNTED_POOL_H
#define SPS_COUNTED_POOL_H

#include <apr_pools.h>

typedef struct sps_counted_pool_t {
    apr_pool_t *pool;
    int holders;
} sps_counted_pool_t;

/* The caller is the first holder. */
sps_counted_pool_t *sps_counted_pool_create(void);

void sps_counted_pool_hold(sps_counted_pool_t *counted);
void sps_counted_pool_release(sps_counted_pool_t *counted);

/* Passes one of the caller's holds to `holder`, which lets go when it is cleared. */
void sps_counted_pool_pass(sps_counted_pool_t *counted, apr_pool_t *holder);

#endif
