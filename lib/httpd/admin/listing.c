/* GET users and GET sessions. */
#include "config.h"

#include <limits.h>

#include "admin/record.h"
#include "admin/walk.h"
#include "httpd/admin/api.h"
#include "httpd/admin/describe.h"
#include "httpd/admin/exchange.h"
#include "httpd/admin/json.h"

#define DEFAULT_PAGE_SIZE 20
#define PAGE_SIZE_MAX 1000

/* How long one request goes on asking the store to fill a page. */
#define FILLING_TIME apr_time_from_sec(1)

/* ---- Pages that follow a cursor ---- */

typedef struct query_t {
    sps_op_kind_t kind;
    sps_page_t page;
    bool guests; /* only the sessions that have no user */
} query_t;

static sps_code_t read_text(request_rec *r, const char *name, const char **text,
                            sps_result_t *result)
{
    sps_code_t code = sps_admin_read_parameter(r, name, text, result);
    if (*text != NULL && **text == '\0') {
        *text = NULL;
    }
    return code;
}

/* An unknown parameter is refused: a misspelt filter would list everybody. */
static sps_code_t read_query(request_rec *r, query_t *query, sps_result_t *result)
{
    static const char *const of_users[] = {"prefix", "after", "size", NULL};
    static const char *const of_sessions[] = {"prefix", "after",    "size",
                                              "guests", "username", NULL};
    int64_t size = DEFAULT_PAGE_SIZE;

    if (sps_admin_check_parameters(r, query->kind == SPS_OP_USERS ? of_users : of_sessions,
                                   result) != SPS_OK ||
        read_text(r, "prefix", &query->page.prefix, result) != SPS_OK ||
        read_text(r, "after", &query->page.after, result) != SPS_OK ||
        sps_admin_read_flag(r, "guests", &query->guests, result) != SPS_OK ||
        sps_admin_read_number(r, "size", 1, PAGE_SIZE_MAX, &size, result) != SPS_OK) {
        return result->code;
    }
    query->page.limit = (int)size;
    return SPS_OK;
}

static void add_users(json_t *items, const sps_walk_t *walk)
{
    for (int i = 0; i < walk->items->nelts; i++) {
        const sps_user_t *user = &APR_ARRAY_IDX(walk->items, i, sps_user_t);
        json_array_append_new(items, json_pack("{s:o, s:I, s:o}", "principal",
                                               sps_admin_string(user->name, walk->pool), "sessions",
                                               (json_int_t)user->sessions, "lastAccessedTime",
                                               sps_admin_instant(user->last_access, walk->pool)));
    }
}

static void add_sessions(json_t *items, const sps_walk_t *walk, bool guests,
                         const sps_candidates_t *own)
{
    const apr_array_header_t *records = sps_records_listed(walk->items, walk->pool);

    for (int i = 0; i < records->nelts; i++) {
        const sps_record_t *record = APR_ARRAY_IDX(records, i, sps_record_t *);
        const char *owner = sps_record_owner(record, walk->pool);
        if (owner == NULL || !guests) {
            json_t *description = sps_admin_describe(record, own, walk->pool);
            json_object_set_new(description, "principal", sps_admin_string(owner, walk->pool));
            json_array_append_new(items, description);
        }
    }
}

static int send_walk(const sps_admin_request_t *request, query_t query)
{
    request_rec *r = request->r;
    sps_result_t result;

    if (read_query(r, &query, &result) != SPS_OK) {
        return sps_admin_fail(r, &result);
    }
    sps_walk_t walk = sps_walk_start(request->repository, query.kind, query.page, r->pool);
    sps_deadline_t enough = sps_deadline_in(FILLING_TIME);
    json_t *items = json_array();
    for (int room = query.page.limit; room > 0 && sps_walk_next(&walk);) {
        if (query.kind == SPS_OP_USERS) {
            add_users(items, &walk);
        }
        else {
            add_sessions(items, &walk, query.guests, &request->own);
        }
        room =
            sps_deadline_left_ms(enough) > 0 ? query.page.limit - (int)json_array_size(items) : 0;
        walk.page.limit = query.guests ? query.page.limit : room;
    }
    if (walk.result.code != SPS_OK) {
        json_decref(items);
        return sps_admin_fail(r, &walk.result);
    }
    return sps_admin_send_json(r, HTTP_OK,
                               json_pack("{s:o, s:o}",
                                         query.kind == SPS_OP_USERS ? "users" : "sessions", items,
                                         "next", sps_admin_string(walk.page.after, r->pool)));
}

int sps_admin_list_users(const sps_admin_request_t *request)
{
    return send_walk(request, (query_t){.kind = SPS_OP_USERS});
}

/* ---- A user's sessions as Actuator lists them, oldest first ---- */

typedef struct numbered_page_t {
    bool wanted; /* if not, the one page holds everything */
    int64_t number;
    int64_t size;
} numbered_page_t;

static sps_code_t read_numbered_page(request_rec *r, numbered_page_t *page, sps_result_t *result)
{
    int64_t number = -1;
    int64_t size = -1;
    if (sps_admin_read_number(r, "page", 0, INT_MAX, &number, result) != SPS_OK ||
        sps_admin_read_number(r, "size", 1, INT_MAX, &size, result) != SPS_OK) {
        return SPS_E_INVALID;
    }
    page->wanted = number >= 0 || size > 0;
    page->number = number >= 0 ? number : 0;
    page->size = size > 0 ? size : page->wanted ? DEFAULT_PAGE_SIZE : INT_MAX;
    return SPS_OK;
}

static json_t *describe_page(const numbered_page_t *page, int total)
{
    return json_pack("{s:i, s:i, s:i, s:i}", "size", (int)page->size, "number", (int)page->number,
                     "totalElements", total, "totalPages",
                     (int)((total + page->size - 1) / page->size));
}

static int send_found(const sps_admin_request_t *request, const char *username)
{
    request_rec *r = request->r;
    numbered_page_t page;
    sps_reply_t reply;
    if (read_numbered_page(r, &page, &reply.result) != SPS_OK ||
        sps_admin_run(request, (sps_op_t){.kind = SPS_OP_FIND, .principal = username}, &reply) !=
            SPS_OK) {
        return sps_admin_fail(r, &reply.result);
    }
    const apr_array_header_t *records = sps_records_listed(reply.records, r->pool);
    int64_t first = page.number * page.size;
    json_t *items = json_array();
    for (int64_t i = first; i < records->nelts && i < first + page.size; i++) {
        const sps_record_t *record = APR_ARRAY_IDX(records, i, sps_record_t *);
        json_array_append_new(items, sps_admin_describe(record, &request->own, r->pool));
    }
    return sps_admin_send_json(
        r, HTTP_OK,
        json_pack("{s:o, s:o*}", "sessions", items, "page",
                  page.wanted ? describe_page(&page, records->nelts) : NULL));
}

int sps_admin_list_sessions(const sps_admin_request_t *request)
{
    const char *username;
    const char *after;
    sps_result_t result;
    if (sps_admin_read_username(request->r, false, &username, &result) != SPS_OK ||
        sps_admin_read_parameter(request->r, "after", &after, &result) != SPS_OK) {
        return sps_admin_fail(request->r, &result);
    }
    return username != NULL && after == NULL
               ? send_found(request, username)
               : send_walk(request, (query_t){.kind = SPS_OP_LIST, .page.principal = username});
}
