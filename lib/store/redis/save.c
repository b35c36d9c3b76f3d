/* A batch of saves, on one server or across a cluster. */
#include "config.h"
#include "store/redis/operations.h"

#include "store/redis/layout.h"
#include "store/redis/scan.h"

sps_code_t sps_redis_save(sps_redis_call_t *call, sps_save_t *const *items, int count)
{
    for (int i = 0; i < count; i++) {
        const sps_change_t *change = items[i]->change;
        if (change->id != NULL && change->new_id != NULL &&
            sps_redis_check_layout(call, change->id) != SPS_OK) {
            return call->result->code;
        }
    }
    call->durable = true;
    return sps_redis_is_sharded(call->client) ? sps_redis_cluster_save(call, items, count)
                                              : sps_redis_save_together(call, items, count);
}
