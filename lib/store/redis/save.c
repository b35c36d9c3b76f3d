/* A batch of saves, on one server or across a cluster. */
#include "config.h"
#include "store/redis/operations.h"

#include "store/redis/layout.h"
#include "store/redis/scan.h"

sps_code_t sps_redis_save(sps_redis_operation_t *operation, sps_save_t *const *items, int count)
{
    for (int i = 0; i < count; i++) {
        const sps_change_t *change = items[i]->change;
        if (change->id != NULL && change->new_id != NULL &&
            sps_redis_check_layout(operation, change->id) != SPS_OK) {
            return operation->result->code;
        }
    }
    operation->durable = true;
    return sps_redis_is_sharded(operation->client)
               ? sps_redis_cluster_save(operation, items, count)
               : sps_redis_save_together(operation, items, count);
}
