#include "config.h"
#include "httpd/request/store_calls.h"

static sps_code_t run(void *source, const sps_op_t *op, sps_reply_t *reply, apr_pool_t *pool,
                      sps_result_t *result)
{
    sps_code_t code = sps_data_source_run(source, op, reply, pool);

    if (!sps_failed(code)) {
        return sps_answer(result, code);
    }
    *result = reply->result;
    return code;
}

static sps_code_t load(void *source, const char *const *ids, int count,
                       apr_array_header_t **records, int *expired, apr_pool_t *pool,
                       sps_result_t *result)
{
    sps_reply_t reply;
    sps_code_t code = run(source, &(sps_op_t){.kind = SPS_OP_LOAD, .ids = ids, .count = count},
                          &reply, pool, result);

    if (code == SPS_OK) {
        *records = reply.records;
        *expired = reply.expired;
    }
    return code;
}

static sps_code_t save(void *source, const sps_change_t *change, apr_pool_t *pool,
                       sps_result_t *result)
{
    sps_reply_t reply;
    return run(source, &(sps_op_t){.kind = SPS_OP_SAVE, .change = change}, &reply, pool, result);
}

static sps_code_t remove_session(void *source, const char *id, bool expired, apr_pool_t *pool,
                                 sps_result_t *result)
{
    sps_op_t op = {.kind = SPS_OP_DELETE, .ids = &id, .count = 1, .expired = expired};
    sps_reply_t reply;

    return run(source, &op, &reply, pool, result);
}

static sps_code_t touch(void *source, const char *id, int64_t last_access, apr_pool_t *pool,
                        sps_result_t *result)
{
    sps_touch_t item = {.id = id, .last_access = last_access};
    sps_reply_t reply;

    return run(source, &(sps_op_t){.kind = SPS_OP_TOUCH, .touches = &item, .count = 1}, &reply,
               pool, result);
}

static bool touch_later(void *source, const char *id, int64_t last_access,
                        apr_interval_time_t delay)
{
    return sps_data_source_touch_later(source, id, last_access, delay);
}

sps_unit_store_t sps_store_calls_for(sps_data_source_t *source)
{
    static const sps_unit_calls_t calls = {load, save, remove_session, touch, touch_later};
    const sps_server_settings_t *settings = source->settings;

    return (sps_unit_store_t){.calls = &calls,
                              .baton = source,
                              .store = &source->config.store,
                              .rules = &settings->rules,
                              .touch_policy = {settings->touch_interval, settings->timeout}};
}
