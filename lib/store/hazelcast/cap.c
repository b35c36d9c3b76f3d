/* Counting a user's sessions for a capped login, and ending those over the cap. */
#include "config.h"
#include "store/hazelcast/cap.h"

#include <apr_strings.h>

#include "store/common/rules.h"
#include "store/hazelcast/operations.h"

void sps_hz_cap_ask(sps_hz_cap_t *cap, const sps_change_t *change, sps_hz_task_t *task)
{
    cap->change = change;
    cap->query = sps_hz_find_ask(task, change->principal);
}

sps_code_t sps_hz_cap_decide(sps_hz_cap_t *cap, sps_result_t *result)
{
    apr_array_header_t *sessions;
    sps_code_t code = sps_hz_find_read(cap->query, cap->change->principal, &sessions, result);
    if (code != SPS_OK) {
        return code;
    }
    cap->surplus = apr_array_make(sessions->pool, sessions->nelts, sizeof(sps_record_t *));
    for (int i = 0; i < sessions->nelts; i++) {
        APR_ARRAY_PUSH(cap->surplus, sps_record_t *) =
            sps_hz_session_summary(APR_ARRAY_IDX(sessions, i, sps_hz_session_t *), sessions->pool);
    }
    return sps_cap_keep_surplus(cap->change, cap->surplus, sps_now_ms(), result);
}

bool sps_hz_cap_evict(sps_hz_cap_t *cap, sps_hz_task_t *task)
{
    if (cap->surplus == NULL || cap->surplus->nelts == 0) {
        return false;
    }
    cap->removals = apr_array_make(task->pool, 1, sizeof(sps_hz_call_t *));
    for (int i = cap->surplus->nelts - 1; i >= 0 && cap->removals->nelts < SPS_CAP_STEP; i--) {
        sps_hz_key_t key = sps_hz_key(task, APR_ARRAY_IDX(cap->surplus, i, sps_record_t *)->id);
        APR_ARRAY_PUSH(cap->removals, sps_hz_call_t *) = sps_hz_map_remove(&key);
    }
    return true;
}

sps_code_t sps_hz_cap_report(sps_hz_cap_t *cap, sps_save_t *item, sps_result_t *result)
{
    for (int i = 0; i < cap->removals->nelts; i++) {
        const sps_record_t *removed = *(sps_record_t **)apr_array_pop(cap->surplus);
        sps_bytes_t data;
        sps_code_t code =
            sps_hz_call_data(APR_ARRAY_IDX(cap->removals, i, sps_hz_call_t *), &data, result);
        if (code != SPS_OK) {
            return code;
        }
        if (data.data != NULL) {
            APR_ARRAY_PUSH(item->evicted, sps_ended_t) =
                (sps_ended_t){apr_pstrdup(item->pool, removed->id),
                              apr_pstrdup(item->pool, cap->change->principal)};
        }
    }
    return SPS_OK;
}
