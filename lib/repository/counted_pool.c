/* Counted pools have one parent, which lasts as long as the process: a reply may outlive its
 * repository. */
#include "config.h"
#include "repository/counted_pool.h"

#include "base/thread.h"

static apr_pool_t *parent;
static apr_allocator_t *allocator; /* named here, since a leak checker cannot see into pools */

static void create_parent(void)
{
    parent = sps_shared_pool_create();
    allocator = apr_pool_allocator_get(parent);
}

sps_counted_pool_t *sps_counted_pool_create(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    apr_pool_t *pool = NULL;

    pthread_once(&once, create_parent);
    apr_pool_create_ex(&pool, parent, NULL, allocator);
    sps_counted_pool_t *counted = apr_palloc(pool, sizeof *counted);
    *counted = (sps_counted_pool_t){.pool = pool, .holders = 1};
    return counted;
}

void sps_counted_pool_hold(sps_counted_pool_t *counted)
{
    __atomic_fetch_add(&counted->holders, 1, __ATOMIC_RELAXED);
}

void sps_counted_pool_release(sps_counted_pool_t *counted)
{
    if (__atomic_sub_fetch(&counted->holders, 1, __ATOMIC_ACQ_REL) == 0) {
        apr_pool_destroy(counted->pool);
    }
}

static apr_status_t let_go(void *counted)
{
    sps_counted_pool_release(counted);
    return APR_SUCCESS;
}

void sps_counted_pool_pass(sps_counted_pool_t *counted, apr_pool_t *holder)
{
    apr_pool_cleanup_register(holder, counted, let_go, apr_pool_cleanup_null);
}
