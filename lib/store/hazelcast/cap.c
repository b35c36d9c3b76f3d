#include "config.h"
#include "store/hazelcast/cap.h"

#include <stdlib.h>

#include <apr_strings.h>

#include "store/hazelcast/operations.h"

bool sps_hz_cap_applies(const sps_change_t *change)
{
    return change->max_sessions > 0 && change->principal != NULL;
}

void sps_hz_cap_ask(sps_hz_cap_t *cap, const sps_change_t *change, sps_hz_task_t *task)
{
    cap->change = change;
    cap->query = sps_hz_find_ask(task, change->principal);
}

static int by_last_access(const void *left, const void *right)
{
    const sps_record_t *a = *(sps_record_t *const *)left;
    const sps_record_t *b = *(sps_record_t *const *)right;
    if (a->last_access != b->last_access) {
        return a->last_access < b->last_access ? -1 : 1;
    }
    return strcmp(a->id, b->id);
}

static apr_array_header_t *live_others(const apr_array_header_t *sessions, const char *own_id)
{
    apr_array_header_t *others = apr_array_make(sessions->pool, 4, sizeof(sps_record_t *));
    int64_t now = sps_now_ms();
    for (int i = 0; i < sessions->nelts; i++) {
        sps_record_t *record =
            sps_hz_session_summary(APR_ARRAY_IDX(sessions, i, sps_hz_session_t *), sessions->pool);
        bool own = own_id != NULL && strcmp(record->id, own_id) == 0;
        if (!own && now < sps_expiry(record->last_access, record->interval)) {
            APR_ARRAY_PUSH(others, sps_record_t *) = record;
        }
    }
    return others;
}

sps_code_t sps_hz_cap_decide(sps_hz_cap_t *cap, sps_result_t *result)
{
    const sps_change_t *change = cap->change;
    apr_array_header_t *sessions;
    sps_code_t code = sps_hz_find_read(cap->query, change->principal, &sessions, result);
    if (code != SPS_OK) {
        return code;
    }
    apr_array_header_t *others = live_others(sessions, change->id);
    if (others->nelts < change->max_sessions) {
        return SPS_OK;
    }
    if (change->cap_policy == SPS_CAP_REFUSE) {
        return sps_fail(result, SPS_E_REFUSED,
                        "the user '%s' already has the %d sessions that are allowed",
                        change->principal, change->max_sessions);
    }
    qsort(others->elts, others->nelts, others->elt_size, by_last_access);
    others->nelts -= change->max_sessions - 1;
    cap->surplus = others;
    return SPS_OK;
}

bool sps_hz_cap_evict(sps_hz_cap_t *cap, sps_hz_task_t *task)
{
    if (cap->surplus == NULL) {
        return false;
    }
    cap->removals = apr_array_make(task->pool, cap->surplus->nelts, sizeof(sps_hz_call_t *));
    for (int i = 0; i < cap->surplus->nelts; i++) {
        sps_hz_key_t key = sps_hz_key(task, APR_ARRAY_IDX(cap->surplus, i, sps_record_t *)->id);
        APR_ARRAY_PUSH(cap->removals, sps_hz_call_t *) = sps_hz_map_remove(&key);
    }
    return true;
}

sps_code_t sps_hz_cap_report(const sps_hz_cap_t *cap, sps_save_t *item, sps_result_t *result)
{
    for (int i = 0; i < cap->removals->nelts; i++) {
        const char *id = APR_ARRAY_IDX(cap->surplus, i, sps_record_t *)->id;
        sps_bytes_t data;
        sps_code_t code =
            sps_hz_call_data(APR_ARRAY_IDX(cap->removals, i, sps_hz_call_t *), &data, result);
        if (code != SPS_OK) {
            return code;
        }
        if (data.data != NULL) {
            APR_ARRAY_PUSH(item->evicted, sps_ended_t) = (sps_ended_t){
                apr_pstrdup(item->pool, id), apr_pstrdup(item->pool, cap->change->principal)};
        }
    }
    return SPS_OK;
}
