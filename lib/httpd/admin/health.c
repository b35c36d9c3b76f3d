/* GET status: whether the store answers and takes writes, and how many sessions it has. */
#include "config.h"

#include <apr_strings.h>

#include "httpd/admin/api.h"
#include "httpd/admin/exchange.h"
#include "httpd/admin/json.h"

typedef struct health_t {
    bool up;
    bool writable;
    int64_t microseconds; /* of one load */
    sps_counts_t counts;
    const char *message; /* the first thing that went wrong, or NULL */
} health_t;

static void note(health_t *health, const char *what, const char *cause, apr_pool_t *pool)
{
    if (health->message == NULL) {
        health->message = apr_pstrcat(pool, what, cause, NULL);
    }
}

/* Loads and deletes an id that no session has, as it is not a version 4 UUID. */
static void probe(const sps_admin_request_t *request, health_t *health)
{
    static const char *const unused[] = {"00000000-0000-0000-0000-000000000000"};
    sps_op_t op = {.kind = SPS_OP_LOAD, .ids = unused, .count = 1};
    sps_deadline_t start = sps_deadline_in(0);
    sps_reply_t reply;

    health->up = sps_admin_run(request, op, &reply) == SPS_OK;
    health->microseconds = sps_deadline_in(0) - start;
    op.kind = SPS_OP_DELETE;
    health->writable = health->up && sps_admin_run(request, op, &reply) == SPS_OK;
    if (!health->writable) {
        note(health, health->up ? "the store takes no writes: " : "", reply.result.message,
             request->r->pool);
    }
}

static void count_sessions(const sps_admin_request_t *request, health_t *health)
{
    apr_pool_t *pool = request->r->pool;
    sps_counts_t *counts = &health->counts;
    sps_reply_t reply;

    sps_code_t code = sps_admin_run(request, (sps_op_t){.kind = SPS_OP_COUNT}, &reply);
    if (code == SPS_E_UNSUPPORTED) {
        note(health, "this store cannot count its sessions", "", pool);
        return;
    }
    if (code != SPS_OK) {
        note(health, "counting failed: ", reply.result.message, pool);
        return;
    }
    *counts = reply.counts;
    if (counts->live < 0 || counts->logged_in < 0 || counts->expired < 0) {
        note(health, "this store cannot tell the counts that are missing", "", pool);
    }
}

static json_t *describe_store(const sps_repository_config_t *config, const health_t *health,
                              apr_pool_t *pool)
{
    unsigned abilities = config->store.abilities;
    bool finds = (abilities & SPS_STORE_FINDS) != 0;

    return json_pack("{s:o, s:f, s:b, s:o*, s:b, s:b, s:b}", "url",
                     sps_admin_string(config->given->url.shown, pool), "milliseconds",
                     (double)health->microseconds / 1000, "findsByUsername", finds, "whyNoFinding",
                     finds ? NULL : sps_admin_string(config->store.why_no_finding, pool),
                     "listsUsers", (abilities & SPS_STORE_LISTS_USERS) != 0, "listsSessions",
                     (abilities & SPS_STORE_LISTS) != 0, "writable", health->writable);
}

static json_t *count_or_null(int64_t count)
{
    return count >= 0 ? json_integer(count) : json_null();
}

int sps_admin_report_health(const sps_admin_request_t *request)
{
    request_rec *r = request->r;
    health_t health = {.counts = {-1, -1, -1}};
    bool counting = true;
    sps_result_t result;

    if (sps_admin_read_flag(r, "counts", &counting, &result) != SPS_OK) {
        return sps_admin_fail(r, &result);
    }
    probe(request, &health);
    if (health.up && counting) {
        count_sessions(request, &health);
    }
    json_t *counts = json_pack("{s:o, s:o, s:o}", "live", count_or_null(health.counts.live),
                               "loggedIn", count_or_null(health.counts.logged_in), "expired",
                               count_or_null(health.counts.expired));
    return sps_admin_send_json(
        r, health.up ? HTTP_OK : HTTP_SERVICE_UNAVAILABLE,
        json_pack("{s:s, s:o, s:o, s:o, s:o}", "status", health.up ? "UP" : "DOWN", "user",
                  sps_admin_string(r->user, r->pool), "store",
                  describe_store(sps_repository_config(request->repository), &health, r->pool),
                  "counts", counts, "message", sps_admin_string(health.message, r->pool)));
}
