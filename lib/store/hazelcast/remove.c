/* Deleting. The lock is taken first, since a removal that met one would hold up its whole batch. */
#include "config.h"
#include "store/hazelcast/operations.h"

typedef struct removal_t {
    sps_hz_task_t task;
    sps_delete_t *item;
    sps_hz_key_t key;
    sps_hz_call_t *lock, *value;
} removal_t;

static void removed(void *baton)
{
    const removal_t *removal = baton;
    sps_delete_t *item = removal->item;
    sps_hz_session_t *session;
    sps_result_t ignored;
    sps_bytes_t data;
    if (sps_hz_call_data(removal->value, &data, &item->result) != SPS_OK) {
        return;
    }
    if (data.data != NULL &&
        sps_hz_session_read(data, &session, removal->task.pool, &ignored) == SPS_OK) {
        item->principal = sps_hz_session_summary(session, item->pool)->principal;
    }
    sps_answer(&item->result, data.data != NULL ? SPS_OK : SPS_ABSENT);
}

/* A session goes even if we cannot decode it, but a value in a foreign format stays. */
static bool is_ours(const removal_t *removal)
{
    sps_result_t *result = &removal->item->result;
    sps_bytes_t data;
    if (sps_hz_call_data(removal->value, &data, result) != SPS_OK) {
        return false;
    }
    if (data.data == NULL) {
        sps_answer(result, SPS_ABSENT);
        return false;
    }
    return sps_hz_format_check(data, removal->task.pool, result) == SPS_OK;
}

static void locked(void *baton)
{
    removal_t *removal = baton;
    int64_t held = false;
    if (sps_hz_call_number(removal->lock, 1, &held, &removal->item->result) != SPS_OK || !held) {
        return;
    }
    if (is_ours(removal)) {
        removal->value = sps_hz_map_remove(&removal->key);
        removal->task.next = removed;
    }
    sps_hz_map_unlock(&removal->key);
}

sps_code_t sps_hz_remove(void *connection, sps_delete_t *const *items, int count, apr_pool_t *pool,
                         sps_deadline_t deadline, sps_result_t *result)
{
    sps_hz_client_begin(connection, pool);
    for (int i = 0; i < count; i++) {
        removal_t *removal = apr_palloc(pool, sizeof *removal);
        *removal = (removal_t){.task = {connection, pool, locked, removal, 0}, .item = items[i]};
        removal->key = sps_hz_key(&removal->task, items[i]->id);
        removal->lock = sps_hz_map_try_lock(&removal->key, SPS_HZ_LOCK_WAIT, SPS_HZ_LEASE);
        removal->value = sps_hz_map_get(&removal->key);
    }
    return sps_hz_client_run(connection, deadline, result);
}
