/* Loading, finding and counting. None of them takes a lock, or waits for one. */
#include "config.h"
#include "store/hazelcast/operations.h"

#include <apr_strings.h>

typedef struct load_t {
    sps_hz_task_t task;
    sps_load_t *item;
    sps_hz_call_t *get;
} load_t;

static void loaded(void *baton)
{
    const load_t *load = baton;
    sps_load_t *item = load->item;
    sps_hz_session_t *session;
    sps_bytes_t data;
    if (sps_hz_call_data(load->get, &data, &item->result) != SPS_OK) {
        return;
    }
    if (data.data == NULL) {
        sps_answer(&item->result, SPS_ABSENT);
    }
    else if (sps_hz_session_read(data, &session, load->task.pool, &item->result) == SPS_OK &&
             sps_hz_session_record(session, &item->record, item->pool, &item->result) == SPS_OK) {
        sps_answer(&item->result, strcmp(session->id, item->id) == 0 ? SPS_OK : SPS_ABSENT);
    }
}

sps_code_t sps_hz_load(void *connection, sps_load_t *const *items, int count, apr_pool_t *pool,
                       sps_deadline_t deadline, sps_result_t *result)
{
    sps_hz_client_begin(connection, pool);
    for (int i = 0; i < count; i++) {
        load_t *load = apr_palloc(pool, sizeof *load);
        *load = (load_t){.task = {connection, pool, loaded, load, 0}, .item = items[i]};
        sps_hz_key_t key = sps_hz_key(&load->task, items[i]->id);
        load->get = sps_hz_map_get(&key);
    }
    return sps_hz_client_run(connection, deadline, result);
}

sps_hz_call_t *sps_hz_find_ask(sps_hz_task_t *task, const char *principal)
{
    return sps_hz_map_values(task, SPS_HZ_PRINCIPAL, principal);
}

/* Members wrap the cause in exceptions of many kinds, so only its words tell it. */
static sps_code_t explain_query(const sps_result_t *said, sps_result_t *result)
{
    if (strstr(said->message, "no suitable accessor") != NULL) {
        return sps_fail(result, SPS_E_UNSUPPORTED,
                        "the Hazelcast members lack Spring Session's PrincipalNameExtractor, so "
                        "they cannot find sessions by principal; give the map the attribute "
                        "'" SPS_HZ_PRINCIPAL "' with that extractor on every member");
    }
    if (strstr(said->message, "ClassNotFound") != NULL ||
        strstr(said->message, "no suitable de-serializer") != NULL) {
        return sps_fail(result, SPS_E_UNSUPPORTED,
                        "to find sessions by principal, the Hazelcast members need Spring "
                        "Session's PrincipalNameExtractor and the classes and serializers of all "
                        "that sessions hold: %.300s",
                        said->message);
    }
    *result = *said;
    return result->code;
}

sps_code_t sps_hz_query_read(const sps_hz_call_t *call, apr_array_header_t **list,
                             sps_result_t *result)
{
    sps_result_t said;
    return sps_hz_call_list(call, list, &said) == SPS_OK ? SPS_OK : explain_query(&said, result);
}

sps_code_t sps_hz_find_read(const sps_hz_call_t *call, const char *principal,
                            apr_array_header_t **sessions, sps_result_t *result)
{
    apr_pool_t *pool = call->task->pool;
    apr_array_header_t *values;
    *sessions = apr_array_make(pool, 4, sizeof(sps_hz_session_t *));
    sps_code_t code = sps_hz_query_read(call, &values, result);
    for (int i = 0; code == SPS_OK && i < values->nelts; i++) {
        sps_hz_session_t *session;
        code = sps_hz_session_read(APR_ARRAY_IDX(values, i, sps_bytes_t), &session, pool, result);
        if (code == SPS_OK && sps_hz_session_may_be_of(session, principal)) {
            APR_ARRAY_PUSH(*sessions, sps_hz_session_t *) = session;
        }
    }
    return code;
}

void sps_hz_add_records(const apr_array_header_t *sessions, const char *principal,
                        apr_array_header_t *records, apr_pool_t *pool)
{
    for (int i = 0; i < sessions->nelts; i++) {
        const sps_hz_session_t *session = APR_ARRAY_IDX(sessions, i, sps_hz_session_t *);
        sps_record_t *record;
        sps_result_t ignored;
        /* One whose attributes we cannot read is listed all the same, so that it can be revoked. */
        if (sps_hz_session_record(session, &record, pool, &ignored) != SPS_OK) {
            record = sps_hz_session_summary(session, pool);
        }
        if (principal != NULL) {
            record->principal = apr_pstrdup(pool, principal);
        }
        APR_ARRAY_PUSH(records, sps_record_t *) = record;
    }
}

sps_code_t sps_hz_find(void *connection, const char *principal, apr_array_header_t *records,
                       apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    sps_hz_task_t task = {.client = connection, .pool = pool};
    apr_array_header_t *sessions = NULL;
    sps_hz_client_begin(connection, pool);
    const sps_hz_call_t *call = sps_hz_find_ask(&task, principal);
    if (sps_hz_client_run(connection, deadline, result) != SPS_OK ||
        sps_hz_find_read(call, principal, &sessions, result) != SPS_OK) {
        return result->code;
    }
    sps_hz_add_records(sessions, principal, records, pool);
    return SPS_OK;
}

sps_code_t sps_hz_count(void *connection, int64_t now, sps_counts_t *counts, apr_pool_t *pool,
                        sps_deadline_t deadline, sps_result_t *result)
{
    (void)now;
    sps_hz_task_t task = {.client = connection, .pool = pool};
    sps_hz_client_begin(connection, pool);
    const sps_hz_call_t *size = sps_hz_map_size(&task);
    *counts = (sps_counts_t){-1, -1, -1};
    sps_code_t code = sps_hz_client_run(connection, deadline, result);
    return code == SPS_OK ? sps_hz_call_number(size, 4, &counts->live, result) : code;
}
