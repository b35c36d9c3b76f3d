#include "config.h"

#include "httpd/admin/api.h"

#include <limits.h>

#include <apr_strings.h>
#include <http_log.h>

#include "base/quantity.h"
#include "httpd/admin/describe.h"
#include "httpd/admin/exchange.h"
#include "httpd/config/log.h"

#define DEFAULT_PAGE_SIZE 20
#define REVOKE_ROUNDS_MAX 10

/* Not a version 4 UUID, so no session has it. */
#define UNUSED_ID "00000000-0000-0000-0000-000000000000"

static sps_code_t run(const sps_admin_call_t *call, sps_op_t op, sps_reply_t *reply)
{
    return sps_data_source_run(call->source, &op, reply, call->r->pool);
}

static sps_code_t load(const sps_admin_call_t *call, const char *id, sps_reply_t *reply)
{
    sps_code_t code = run(call, (sps_op_t){.kind = SPS_OP_LOAD, .ids = &id, .count = 1}, reply);
    if (code == SPS_OK && reply->records->nelts == 0) {
        return sps_answer(&reply->result, SPS_ABSENT);
    }
    return code;
}

static const sps_record_t *record_at(const sps_reply_t *reply, int index)
{
    return APR_ARRAY_IDX(reply->records, index, const sps_record_t *);
}

static sps_session_t *open_loaded(const sps_admin_call_t *call, const sps_reply_t *reply)
{
    return sps_session_open(&call->source->settings->rules, record_at(reply, 0), call->r->pool);
}

static int send_nothing(request_rec *r)
{
    r->status = HTTP_NO_CONTENT;
    return OK;
}

/* ---- The store ---- */

static void add_store(sps_buffer_t *out, const sps_repository_config_t *config, int64_t elapsed)
{
    bool finds = (config->store.abilities & SPS_STORE_FINDS) != 0;
    sps_buffer_add_text(out, ",\"store\":{\"url\":");
    sps_admin_add_text(out, config->given->url.shown);
    sps_buffer_printf(out, ",\"milliseconds\":%d.%03d", (int)(elapsed / 1000),
                      (int)(elapsed % 1000));
    sps_buffer_printf(out, ",\"findsByUsername\":%s", finds ? "true" : "false");
    if (!finds) {
        sps_buffer_add_text(out, ",\"whyNoFinding\":");
        sps_admin_add_text(out, config->store.why_no_finding);
    }
    sps_buffer_add_byte(out, '}');
}

static void add_count(sps_buffer_t *out, const char *key, int64_t count)
{
    sps_buffer_add_text(out, key);
    if (count < 0) {
        sps_buffer_add_text(out, "null");
    }
    else {
        sps_buffer_printf(out, "%" APR_INT64_T_FMT, count);
    }
}

/* Returns why counts are missing, or NULL if none is. */
static const char *count_sessions(const sps_admin_call_t *call, sps_counts_t *counts)
{
    sps_reply_t reply;
    sps_code_t code = run(call, (sps_op_t){.kind = SPS_OP_COUNT}, &reply);
    if (code == SPS_E_UNSUPPORTED) {
        return "this store cannot count its sessions";
    }
    if (code != SPS_OK) {
        return apr_pstrcat(call->r->pool, "counting failed: ", reply.result.message, NULL);
    }
    *counts = reply.counts;
    bool complete = counts->live >= 0 && counts->logged_in >= 0 && counts->expired >= 0;
    return complete ? NULL : "this store cannot tell the counts that are missing";
}

int sps_admin_report_status(const sps_admin_call_t *call)
{
    sps_buffer_t out = {.pool = call->r->pool};
    sps_counts_t counts = {-1, -1, -1};
    sps_reply_t reply;
    sps_deadline_t start = sps_deadline_in(0);
    bool up = !sps_failed(load(call, UNUSED_ID, &reply));
    int64_t elapsed = sps_deadline_in(0) - start;
    const char *message = up ? count_sessions(call, &counts) : reply.result.message;

    sps_buffer_printf(&out, "{\"status\":\"%s\",\"user\":", up ? "UP" : "DOWN");
    sps_admin_add_text(&out, call->r->user);
    add_store(&out, &call->source->config, elapsed);
    add_count(&out, ",\"counts\":{\"live\":", counts.live);
    add_count(&out, ",\"loggedIn\":", counts.logged_in);
    add_count(&out, ",\"expired\":", counts.expired);
    sps_buffer_add_text(&out, "},\"message\":");
    sps_admin_add_text(&out, message);
    sps_buffer_add_text(&out, "}\n");
    return sps_admin_send_json(call->r, up ? HTTP_OK : HTTP_SERVICE_UNAVAILABLE, &out);
}

/* ---- A user's sessions ---- */

typedef struct page_t {
    bool wanted; /* if not, the one page holds everything */
    int64_t number;
    int64_t size;
} page_t;

static sps_code_t read_username(request_rec *r, const char **username, sps_result_t *result)
{
    sps_code_t code = sps_admin_read_parameter(r, "username", username, result);
    if (code == SPS_OK && (*username == NULL || **username == '\0')) {
        return sps_fail(result, SPS_E_INVALID, "name a user, as in sessions?username=alice");
    }
    return code;
}

/* Leaves `*number` as it is if the parameter was not given. */
static sps_code_t read_number(request_rec *r, const char *name, int64_t least, int64_t *number,
                              sps_result_t *result)
{
    const char *text;
    sps_result_t why;
    sps_code_t code = sps_admin_read_parameter(r, name, &text, result);
    if (code == SPS_OK && text != NULL &&
        sps_integer_parse(text, least, INT_MAX, number, &why) != SPS_OK) {
        return sps_fail(result, SPS_E_INVALID, "the parameter %s: %s", name, why.message);
    }
    return code;
}

static sps_code_t read_page(request_rec *r, page_t *page, sps_result_t *result)
{
    int64_t number = -1;
    int64_t size = -1;
    if (read_number(r, "page", 0, &number, result) != SPS_OK ||
        read_number(r, "size", 1, &size, result) != SPS_OK) {
        return SPS_E_INVALID;
    }
    page->wanted = number >= 0 || size > 0;
    page->number = number >= 0 ? number : 0;
    page->size = size > 0 ? size : page->wanted ? DEFAULT_PAGE_SIZE : INT_MAX;
    return SPS_OK;
}

static sps_code_t find(const sps_admin_call_t *call, const char *username, sps_reply_t *reply)
{
    return run(call, (sps_op_t){.kind = SPS_OP_FIND, .principal = username}, reply);
}

int sps_admin_list_sessions(const sps_admin_call_t *call)
{
    sps_buffer_t out = {.pool = call->r->pool};
    const char *username;
    page_t page;
    sps_reply_t reply;
    if (read_username(call->r, &username, &reply.result) != SPS_OK ||
        read_page(call->r, &page, &reply.result) != SPS_OK ||
        find(call, username, &reply) != SPS_OK) {
        return sps_admin_fail(call->r, &reply.result);
    }
    int total = reply.records->nelts;
    int64_t first = page.number * page.size;
    sps_buffer_add_text(&out, "{\"sessions\":[");
    for (int64_t i = first; i < total && i < first + page.size; i++) {
        sps_buffer_add_text(&out, i > first ? "," : "");
        sps_admin_describe(&out, record_at(&reply, (int)i));
    }
    sps_buffer_add_byte(&out, ']');
    if (page.wanted) {
        sps_buffer_printf(
            &out, ",\"page\":{\"size\":%d,\"number\":%d,\"totalElements\":%d,\"totalPages\":%d}",
            (int)page.size, (int)page.number, total, (int)((total + page.size - 1) / page.size));
    }
    sps_buffer_add_text(&out, "}\n");
    return sps_admin_send_json(call->r, HTTP_OK, &out);
}

static sps_code_t delete_found(const sps_admin_call_t *call, sps_reply_t *reply)
{
    int count = reply->records->nelts;
    const char **ids = apr_palloc(call->r->pool, (apr_size_t)count * sizeof *ids);
    for (int i = 0; i < count; i++) {
        ids[i] = record_at(reply, i)->id;
    }
    return run(call, (sps_op_t){.kind = SPS_OP_DELETE, .ids = ids, .count = count}, reply);
}

/* A session that changes its id between the find and the delete slips through, so this goes on
 * until a find comes back empty. */
static sps_code_t revoke_all(const sps_admin_call_t *call, const char *username, int *revoked,
                             sps_reply_t *reply)
{
    for (int round = 0; round < REVOKE_ROUNDS_MAX; round++) {
        if (find(call, username, reply) != SPS_OK || reply->records->nelts == 0 ||
            delete_found(call, reply) != SPS_OK) {
            return reply->result.code;
        }
        *revoked += reply->ended->nelts;
    }
    return sps_fail(&reply->result, SPS_E_STORE,
                    "%d sessions were revoked, but new ones keep appearing: lock the account first",
                    *revoked);
}

int sps_admin_revoke_user(const sps_admin_call_t *call)
{
    sps_buffer_t out = {.pool = call->r->pool};
    const char *username;
    int revoked = 0;
    sps_reply_t reply;
    if (read_username(call->r, &username, &reply.result) != SPS_OK) {
        return sps_admin_fail(call->r, &reply.result);
    }
    sps_code_t code = revoke_all(call, username, &revoked, &reply);
    if (revoked > 0) {
        ap_log_rerror(APLOG_MARK, APLOG_INFO, 0, call->r,
                      SPS_LOGNO(0802) "admin %s revoked %d session(s) of %s", call->r->user,
                      revoked, username);
    }
    if (code != SPS_OK) {
        return sps_admin_fail(call->r, &reply.result);
    }
    sps_buffer_printf(&out, "{\"revoked\":%d}\n", revoked);
    return sps_admin_send_json(call->r, HTTP_OK, &out);
}

/* ---- One session ---- */

int sps_admin_show_session(const sps_admin_call_t *call)
{
    sps_buffer_t out = {.pool = call->r->pool};
    sps_reply_t reply;
    if (load(call, call->id, &reply) != SPS_OK) {
        return sps_admin_fail(call->r, &reply.result);
    }
    sps_admin_describe_fully(&out, open_loaded(call, &reply));
    sps_buffer_add_byte(&out, '\n');
    return sps_admin_send_json(call->r, HTTP_OK, &out);
}

/* As in Actuator, deleting what is not there succeeds. */
int sps_admin_revoke_session(const sps_admin_call_t *call)
{
    sps_reply_t reply;
    if (run(call, (sps_op_t){.kind = SPS_OP_DELETE, .ids = &call->id, .count = 1}, &reply) !=
        SPS_OK) {
        return sps_admin_fail(call->r, &reply.result);
    }
    if (reply.ended->nelts > 0) {
        ap_log_rerror(APLOG_MARK, APLOG_INFO, 0, call->r,
                      SPS_LOGNO(0803) "admin %s revoked session %.*s", call->r->user, SPS_ID_SHOWN,
                      call->id);
    }
    return send_nothing(call->r);
}

/* The last access stays as it is: an operator's change is not the user's activity. */
int sps_admin_change_attributes(const sps_admin_call_t *call)
{
    json_t *members;
    sps_reply_t reply;
    sps_change_t change;
    int status = sps_admin_read_object(call->r, call->source->settings->rules.max_size, &members);
    if (members == NULL) {
        return status;
    }
    if (load(call, call->id, &reply) != SPS_OK) {
        return sps_admin_fail(call->r, &reply.result);
    }
    sps_session_t *session = open_loaded(call, &reply);
    if (sps_session_set_all(session, members, &reply.result) != SPS_OK ||
        (sps_session_change(session, &change) &&
         run(call, (sps_op_t){.kind = SPS_OP_SAVE, .change = &change}, &reply) != SPS_OK)) {
        return sps_admin_fail(call->r, &reply.result);
    }
    ap_log_rerror(APLOG_MARK, APLOG_INFO, 0, call->r,
                  SPS_LOGNO(0804) "admin %s changed attributes of session %.*s", call->r->user,
                  SPS_ID_SHOWN, call->id);
    return send_nothing(call->r);
}
