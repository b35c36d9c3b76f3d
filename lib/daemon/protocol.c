/* Operations and replies on the wire. Each put is followed by its get. */
#include "config.h"
#include "daemon/protocol.h"

#include <limits.h>

static int32_t get_interval(sps_reader_t *reader)
{
    return sps_get_int_in(reader, INT32_MIN, INT32_MAX);
}

static apr_array_header_t *get_some_attributes(sps_reader_t *reader, apr_pool_t *pool)
{
    apr_array_header_t *attributes = sps_get_attributes(reader, pool);

    reader->failed |= attributes == NULL;
    return attributes;
}

/* ---- Operations ---- */

static void put_change(sps_writer_t *writer, const sps_change_t *change)
{
    sps_put_text(writer, change->id);
    sps_put_text(writer, change->primary_id);
    sps_put_text(writer, change->new_id);
    sps_put_text(writer, change->new_primary_id);
    sps_put_int(writer, change->created);
    sps_put_int(writer, change->last_access);
    sps_put_int(writer, change->set_interval);
    sps_put_int(writer, change->interval);
    sps_put_int(writer, change->set_principal);
    sps_put_text(writer, change->principal);
    sps_put_text(writer, change->old_principal);
    sps_put_attributes(writer, change->attributes);
    sps_put_int(writer, change->max_sessions);
    sps_put_int(writer, change->cap_policy);
    sps_put_attributes(writer, change->expected);
}

static const sps_change_t *get_change(sps_reader_t *reader, apr_pool_t *pool)
{
    sps_change_t *change = apr_pcalloc(pool, sizeof *change);

    change->id = sps_get_text(reader);
    change->primary_id = sps_get_text(reader);
    change->new_id = change->id != NULL ? sps_get_text(reader) : sps_get_name(reader);
    change->new_primary_id = change->new_id == NULL ? sps_get_text(reader) : sps_get_name(reader);
    change->created = sps_get_int(reader);
    change->last_access = sps_get_int(reader);
    change->set_interval = sps_get_int(reader) != 0;
    change->interval = get_interval(reader);
    change->set_principal = sps_get_int(reader) != 0;
    change->principal = sps_get_text(reader);
    change->old_principal = sps_get_text(reader);
    change->attributes = get_some_attributes(reader, pool);
    change->max_sessions = sps_get_int_in(reader, INT_MIN, INT_MAX);
    change->cap_policy = (sps_cap_policy_t)sps_get_int_in(reader, 0, SPS_CAP_REFUSE);
    change->expected = sps_get_attributes(reader, pool);
    return change;
}

static void put_items(sps_writer_t *writer, const sps_op_t *op)
{
    sps_put_int(writer, op->count);
    for (int i = 0; i < op->count; i++) {
        if (op->kind == SPS_OP_TOUCH) {
            sps_put_text(writer, op->touches[i].id);
            sps_put_int(writer, op->touches[i].last_access);
        }
        else {
            sps_put_text(writer, op->ids[i]);
        }
    }
}

static void get_items(sps_reader_t *reader, sps_op_t *op, apr_pool_t *pool)
{
    int count = sps_get_count(reader);

    reader->failed |= count < 0;
    op->count = count > 0 ? count : 0;
    if (op->kind == SPS_OP_TOUCH) {
        sps_touch_t *touches = apr_pcalloc(pool, (apr_size_t)op->count * sizeof *touches);
        for (int i = 0; i < op->count; i++) {
            touches[i].id = sps_get_name(reader);
            touches[i].last_access = sps_get_int(reader);
        }
        op->touches = touches;
    }
    else {
        const char **ids = apr_palloc(pool, (apr_size_t)op->count * sizeof *ids);
        for (int i = 0; i < op->count; i++) {
            ids[i] = sps_get_name(reader);
        }
        op->ids = ids;
    }
}

static bool has_items(sps_op_kind_t kind)
{
    return kind == SPS_OP_LOAD || kind == SPS_OP_TOUCH || kind == SPS_OP_DELETE;
}

void sps_put_op(sps_writer_t *writer, const sps_op_t *op)
{
    sps_put_int(writer, op->kind);
    sps_put_int(writer, op->deadline);
    if (has_items(op->kind)) {
        put_items(writer, op);
        sps_put_int(writer, op->expired);
    }
    else if (op->kind == SPS_OP_SAVE) {
        put_change(writer, op->change);
    }
    else {
        sps_put_int(writer, op->count);
        sps_put_int(writer, op->action);
        sps_put_text(writer, op->principal);
        sps_put_text(writer, op->page.after);
        sps_put_text(writer, op->page.prefix);
        sps_put_text(writer, op->page.principal);
        sps_put_int(writer, op->page.limit);
    }
}

void sps_get_op(sps_reader_t *reader, sps_op_t *op, apr_pool_t *pool)
{
    *op = (sps_op_t){.kind = (sps_op_kind_t)sps_get_int_in(reader, 0, SPS_OP_KINDS - 1)};
    op->deadline = sps_get_int(reader);
    if (has_items(op->kind)) {
        get_items(reader, op, pool);
        op->expired = sps_get_int(reader) != 0;
    }
    else if (op->kind == SPS_OP_SAVE) {
        op->change = get_change(reader, pool);
    }
    else {
        op->count = sps_get_int_in(reader, 0, INT_MAX);
        op->action = (sps_schema_action_t)sps_get_int_in(reader, 0, SPS_SCHEMA_CHECK);
        op->principal = op->kind == SPS_OP_FIND ? sps_get_name(reader) : sps_get_text(reader);
        op->page.after = sps_get_text(reader);
        op->page.prefix = sps_get_text(reader);
        op->page.principal = sps_get_text(reader);
        op->page.limit = sps_get_int_in(reader, INT_MIN, INT_MAX);
    }
}

/* ---- Replies ---- */

typedef void put_fn(sps_writer_t *writer, const void *element);
typedef void get_fn(sps_reader_t *reader, void *element, apr_pool_t *pool);

static void put_list(sps_writer_t *writer, const apr_array_header_t *list, put_fn *put)
{
    sps_put_int(writer, list != NULL ? list->nelts : -1);
    for (int i = 0; list != NULL && i < list->nelts; i++) {
        put(writer, list->elts + (apr_size_t)i * (apr_size_t)list->elt_size);
    }
}

static apr_array_header_t *get_list(sps_reader_t *reader, int size, get_fn *get, apr_pool_t *pool)
{
    int count = sps_get_count(reader);
    apr_array_header_t *list = count >= 0 ? apr_array_make(pool, count, size) : NULL;

    for (int i = 0; i < count && !reader->failed; i++) {
        get(reader, apr_array_push(list), pool);
    }
    return list;
}

static void put_record(sps_writer_t *writer, const void *element)
{
    const sps_record_t *record = *(sps_record_t *const *)element;

    sps_put_text(writer, record->id);
    sps_put_text(writer, record->primary_id);
    sps_put_int(writer, record->created);
    sps_put_int(writer, record->last_access);
    sps_put_int(writer, record->interval);
    sps_put_text(writer, record->principal);
    sps_put_attributes(writer, record->attributes);
}

static void get_record(sps_reader_t *reader, void *element, apr_pool_t *pool)
{
    sps_record_t *record = apr_palloc(pool, sizeof *record);

    record->id = sps_get_name(reader);
    record->primary_id = sps_get_text(reader);
    record->created = sps_get_int(reader);
    record->last_access = sps_get_int(reader);
    record->interval = get_interval(reader);
    record->principal = sps_get_text(reader);
    record->attributes = get_some_attributes(reader, pool);
    *(sps_record_t **)element = record;
}

static void put_ended(sps_writer_t *writer, const void *element)
{
    const sps_ended_t *ended = element;

    sps_put_text(writer, ended->id);
    sps_put_text(writer, ended->principal);
}

static void get_ended(sps_reader_t *reader, void *element, apr_pool_t *pool)
{
    sps_ended_t *ended = element;

    (void)pool;
    ended->id = sps_get_name(reader);
    ended->principal = sps_get_text(reader);
}

static void put_finding(sps_writer_t *writer, const void *element)
{
    const sps_finding_t *finding = element;

    sps_put_int(writer, finding->missing);
    sps_put_text(writer, finding->text);
}

static void get_finding(sps_reader_t *reader, void *element, apr_pool_t *pool)
{
    sps_finding_t *finding = element;

    (void)pool;
    finding->missing = sps_get_int(reader) != 0;
    finding->text = sps_get_name(reader);
}

static void put_user(sps_writer_t *writer, const void *element)
{
    const sps_user_t *user = element;

    sps_put_text(writer, user->name);
    sps_put_int(writer, user->sessions);
    sps_put_int(writer, user->last_access);
}

static void get_user(sps_reader_t *reader, void *element, apr_pool_t *pool)
{
    sps_user_t *user = element;

    (void)pool;
    user->name = sps_get_name(reader);
    user->sessions = sps_get_int(reader);
    user->last_access = sps_get_int(reader);
}

/* What a store left behind when it failed is not to be read. */
void sps_put_reply(sps_writer_t *writer, const sps_reply_t *reply)
{
    sps_put_result(writer, &reply->result);
    if (reply->result.code != SPS_OK) {
        return;
    }
    put_list(writer, reply->records, put_record);
    put_list(writer, reply->ended, put_ended);
    put_list(writer, reply->findings, put_finding);
    put_list(writer, reply->users, put_user);
    sps_put_text(writer, reply->next);
    sps_put_int(writer, reply->expired);
    sps_put_int(writer, reply->counts.live);
    sps_put_int(writer, reply->counts.logged_in);
    sps_put_int(writer, reply->counts.expired);
}

static bool is_complete(const sps_reply_t *reply, sps_op_kind_t kind)
{
    switch (kind) {
    case SPS_OP_LOAD:
    case SPS_OP_FIND:
    case SPS_OP_LIST:
        return reply->records != NULL;
    case SPS_OP_SAVE:
    case SPS_OP_DELETE:
    case SPS_OP_SWEEP:
        return reply->ended != NULL;
    case SPS_OP_SCHEMA:
        return reply->findings != NULL;
    case SPS_OP_USERS:
        return reply->users != NULL;
    default:
        return true;
    }
}

void sps_get_reply(sps_reader_t *reader, sps_op_kind_t kind, sps_reply_t *reply, apr_pool_t *pool)
{
    *reply = (sps_reply_t){0};
    sps_get_result(reader, &reply->result);
    if (reply->result.code != SPS_OK) {
        return;
    }
    reply->records = get_list(reader, sizeof(sps_record_t *), get_record, pool);
    reply->ended = get_list(reader, sizeof(sps_ended_t), get_ended, pool);
    reply->findings = get_list(reader, sizeof(sps_finding_t), get_finding, pool);
    reply->users = get_list(reader, sizeof(sps_user_t), get_user, pool);
    reply->next = sps_get_text(reader);
    reply->expired = sps_get_int_in(reader, 0, INT_MAX);
    reply->counts.live = sps_get_int(reader);
    reply->counts.logged_in = sps_get_int(reader);
    reply->counts.expired = sps_get_int(reader);
    reader->failed |= !is_complete(reply, kind);
}
