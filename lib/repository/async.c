/* Each call is a chain of operations, whose state moves between threads in a pool of its own. */
#include "config.h"
#include "repository/async.h"

#include <string.h>

#include "codec/expired.h"
#include "session/commands.h"
#include "session/export.h"
#include "session/id.h"

typedef struct pending_t {
    sps_caller_t caller;
    apr_pool_t *pool;
    sps_commands_t commands;
    sps_session_t *session;
} pending_t;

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

static pending_t *begin(const sps_caller_t *caller)
{
    apr_pool_t *pool = sps_repository_new_pool(caller->repository);
    pending_t *pending = apr_palloc(pool, sizeof *pending);

    *pending = (pending_t){.caller = *caller, .pool = pool};
    return pending;
}

static void finish(pending_t *pending, const sps_result_t *result,
                   const apr_array_header_t *records)
{
    const sps_session_rules_t *rules = pending->caller.rules;
    bool succeeded = result->code == SPS_OK;
    apr_array_header_t *views = sps_views_make(succeeded ? records : NULL, rules, pending->pool);

    if (succeeded && pending->session != NULL) {
        add_view(views, pending->session, rules);
    }
    pending->caller.done(pending->caller.baton, result, views);
    apr_pool_destroy(pending->pool);
}

static void on_reply(void *pending, const sps_reply_t *reply)
{
    finish(pending, &reply->result, reply->records);
}

/* Of a load or a delete of one session. One that Spring Security has marked can only be deleted. */
static bool was_found(const pending_t *pending, const sps_reply_t *reply)
{
    if (reply->records == NULL) {
        return reply->ended->nelts > 0;
    }
    return reply->records->nelts > 0 &&
           sps_record_live(APR_ARRAY_IDX(reply->records, 0, sps_record_t *), sps_now_ms(),
                           pending->pool);
}

static bool finish_unless_found(pending_t *pending, const sps_reply_t *reply)
{
    static const sps_result_t absent = {.code = SPS_ABSENT};

    if (reply->result.code == SPS_OK && was_found(pending, reply)) {
        return false;
    }
    finish(pending, reply->result.code == SPS_OK ? &absent : &reply->result, NULL);
    return true;
}

static void on_one(void *pending, const sps_reply_t *reply)
{
    if (!finish_unless_found(pending, reply)) {
        on_reply(pending, reply);
    }
}

static void write_session(pending_t *pending)
{
    sps_result_t result = {.code = SPS_OK};
    sps_change_t change;

    if (sps_session_set_all(pending->session, pending->commands.set, &result) != SPS_OK ||
        !sps_session_change(pending->session, &change)) {
        finish(pending, &result, NULL);
        return;
    }
    sps_repository_submit(pending->caller.repository,
                          &(sps_op_t){.kind = SPS_OP_SAVE, .change = &change}, on_reply, pending);
}

/* The stored values decide the Java types of new numbers, and what the limits leave room for. */
static void on_loaded_for_save(void *baton, const sps_reply_t *reply)
{
    pending_t *pending = baton;

    if (finish_unless_found(pending, reply)) {
        return;
    }
    sps_reply_keep(reply, pending->pool);
    pending->session = sps_session_open(
        pending->caller.rules, APR_ARRAY_IDX(reply->records, 0, sps_record_t *), pending->pool);
    write_session(pending);
}

static bool take_attributes(pending_t *pending, const char *attributes)
{
    sps_result_t result;

    if (attributes != NULL &&
        sps_commands_parse_set(&pending->commands, attributes, pending->pool, &result) != SPS_OK) {
        finish(pending, &result, NULL);
        return false;
    }
    return true;
}

static void submit_for_id(pending_t *pending, sps_op_kind_t kind, const char *text,
                          sps_done_fn *next)
{
    const char *id = text != NULL ? sps_id_decode(text, strlen(text), pending->pool) : NULL;

    if (id == NULL) {
        finish(pending, &(sps_result_t){.code = SPS_ABSENT}, NULL);
        return;
    }
    sps_repository_submit(pending->caller.repository,
                          &(sps_op_t){.kind = kind, .ids = &id, .count = 1}, next, pending);
}

void sps_async_create(const sps_caller_t *caller, int32_t interval, const char *attributes)
{
    pending_t *pending = begin(caller);
    sps_result_t result;

    if (sps_session_create(caller->rules, interval, &pending->session, pending->pool, &result) !=
        SPS_OK) {
        finish(pending, &result, NULL);
    }
    else if (take_attributes(pending, attributes)) {
        write_session(pending);
    }
}

void sps_async_find(const sps_caller_t *caller, const char *id)
{
    submit_for_id(begin(caller), SPS_OP_LOAD, id, on_one);
}

void sps_async_save(const sps_caller_t *caller, const char *id, const char *attributes)
{
    pending_t *pending = begin(caller);

    if (take_attributes(pending, attributes)) {
        submit_for_id(pending, SPS_OP_LOAD, id, on_loaded_for_save);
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
