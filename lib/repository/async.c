/* Each call is a chain of operations, whose state moves between threads in a pool of its own. */
#include "config.h"
#include "repository/async.h"

#include <string.h>

#include "codec/expired.h"
#include "session/commands.h"
#include "session/export.h"
#include "session/id.h"

typedef struct call_t {
    sps_caller_t caller;
    apr_pool_t *pool;
    sps_commands_t commands;
    sps_session_t *session;
} call_t;

static void add_view(apr_array_header_t *views, sps_session_t *session,
                     const sps_session_rules_t *rules)
{
    const sps_record_t *record = sps_session_record(session);
    sps_export_t export = sps_session_export(session, NULL, rules->max_size, false, views->pool);
    sps_view_t *view = apr_palloc(views->pool, sizeof *view);

    *view = (sps_view_t){.id = record->id,
                         .principal = sps_session_principal(session),
                         .created = record->created,
                         .last_access = record->last_access,
                         .interval = record->interval,
                         .attributes = export.attributes,
                         .omitted = export.omitted};
    APR_ARRAY_PUSH(views, sps_view_t *) = view;
}

apr_array_header_t *sps_views_make(const apr_array_header_t *records,
                                   const sps_session_rules_t *rules, apr_pool_t *pool)
{
    apr_array_header_t *views = apr_array_make(pool, 1, sizeof(sps_view_t *));

    for (int i = 0; records != NULL && i < records->nelts; i++) {
        const sps_record_t *record = APR_ARRAY_IDX(records, i, sps_record_t *);
        if (sps_record_live(record, sps_now_ms(), pool)) {
            add_view(views, sps_session_open(rules, record, pool), rules);
        }
    }
    return views;
}

void sps_async_refuse(const sps_caller_t *caller, const sps_result_t *failure)
{
    static const apr_array_header_t none = {.elt_size = sizeof(sps_view_t *)};
    caller->done(caller->baton, failure, &none);
}

static call_t *begin(const sps_caller_t *caller)
{
    apr_pool_t *pool = sps_repository_new_pool(caller->repository);
    call_t *call = apr_palloc(pool, sizeof *call);

    *call = (call_t){.caller = *caller, .pool = pool};
    return call;
}

static void finish(call_t *call, const sps_result_t *result, const apr_array_header_t *records)
{
    const sps_session_rules_t *rules = call->caller.rules;
    bool succeeded = result->code == SPS_OK;
    apr_array_header_t *views = sps_views_make(succeeded ? records : NULL, rules, call->pool);

    if (succeeded && call->session != NULL) {
        add_view(views, call->session, rules);
    }
    call->caller.done(call->caller.baton, result, views);
    apr_pool_destroy(call->pool);
}

static void on_reply(void *call, const sps_reply_t *reply)
{
    finish(call, &reply->result, reply->records);
}

/* Of a load or a delete of one session. One that Spring Security has marked can only be deleted. */
static bool was_found(const call_t *call, const sps_reply_t *reply)
{
    if (reply->records == NULL) {
        return reply->ended->nelts > 0;
    }
    return reply->records->nelts > 0 &&
           sps_record_live(APR_ARRAY_IDX(reply->records, 0, sps_record_t *), sps_now_ms(),
                           call->pool);
}

static bool finish_unless_found(call_t *call, const sps_reply_t *reply)
{
    static const sps_result_t absent = {.code = SPS_ABSENT};

    if (reply->result.code == SPS_OK && was_found(call, reply)) {
        return false;
    }
    finish(call, reply->result.code == SPS_OK ? &absent : &reply->result, NULL);
    return true;
}

static void on_one(void *call, const sps_reply_t *reply)
{
    if (!finish_unless_found(call, reply)) {
        on_reply(call, reply);
    }
}

static void write_session(call_t *call)
{
    sps_result_t result = {.code = SPS_OK};
    sps_change_t change;

    if (sps_session_set_all(call->session, call->commands.set, &result) != SPS_OK ||
        !sps_session_change(call->session, &change)) {
        finish(call, &result, NULL);
        return;
    }
    sps_repository_submit(call->caller.repository,
                          &(sps_op_t){.kind = SPS_OP_SAVE, .change = &change}, on_reply, call);
}

/* The stored values decide the Java types of new numbers, and what the limits leave room for. */
static void on_loaded_for_save(void *baton, const sps_reply_t *reply)
{
    call_t *call = baton;

    if (finish_unless_found(call, reply)) {
        return;
    }
    sps_reply_keep(reply, call->pool);
    call->session = sps_session_open(call->caller.rules,
                                     APR_ARRAY_IDX(reply->records, 0, sps_record_t *), call->pool);
    write_session(call);
}

static bool take_attributes(call_t *call, const char *attributes)
{
    sps_result_t result;

    if (attributes != NULL &&
        sps_commands_parse_set(&call->commands, attributes, call->pool, &result) != SPS_OK) {
        finish(call, &result, NULL);
        return false;
    }
    return true;
}

static void submit_for_id(call_t *call, sps_op_kind_t kind, const char *text, sps_done_fn *next)
{
    const char *id = text != NULL ? sps_id_decode(text, strlen(text), call->pool) : NULL;

    if (id == NULL) {
        finish(call, &(sps_result_t){.code = SPS_ABSENT}, NULL);
        return;
    }
    sps_repository_submit(call->caller.repository,
                          &(sps_op_t){.kind = kind, .ids = &id, .count = 1}, next, call);
}

void sps_async_create(const sps_caller_t *caller, int32_t interval, const char *attributes)
{
    call_t *call = begin(caller);
    sps_result_t result;

    if (sps_session_create(caller->rules, interval, &call->session, call->pool, &result) !=
        SPS_OK) {
        finish(call, &result, NULL);
    }
    else if (take_attributes(call, attributes)) {
        write_session(call);
    }
}

void sps_async_find(const sps_caller_t *caller, const char *id)
{
    submit_for_id(begin(caller), SPS_OP_LOAD, id, on_one);
}

void sps_async_save(const sps_caller_t *caller, const char *id, const char *attributes)
{
    call_t *call = begin(caller);

    if (take_attributes(call, attributes)) {
        submit_for_id(call, SPS_OP_LOAD, id, on_loaded_for_save);
    }
}

void sps_async_delete(const sps_caller_t *caller, const char *id)
{
    submit_for_id(begin(caller), SPS_OP_DELETE, id, on_one);
}

void sps_async_find_by_principal(const sps_caller_t *caller, const char *principal)
{
    sps_repository_submit(caller->repository,
                          &(sps_op_t){.kind = SPS_OP_FIND, .principal = principal}, on_reply,
                          begin(caller));
}
