/* The handler `async` makes one non-blocking call, and holds no thread while the store works. Its
 * query is call=NAME&id=...&json=...; call=waiting tells how many requests are suspended. */
#include "api_user.h"

#include <ap_mpm.h>
#include <apr_atomic.h>
#include <http_connection.h>
#include <http_request.h>
#include <mpm_common.h>
#include <util_script.h>

typedef struct pending_t {
    request_rec *r;
    apr_table_t *query;
    const char *answer;
} pending_t;

static apr_uint32_t waiting;

/* On a worker thread. The event MPM of 2.4 never takes a suspended connection back, so this ends
 * it. */
static void resume(void *baton)
{
    const pending_t *pending = baton;
    request_rec *r = pending->r;
    conn_rec *connection = r->connection;

    connection->keepalive = AP_CONN_CLOSE;
    ap_rputs(pending->answer, r);
    ap_finalize_request_protocol(r);
    apr_atomic_dec32(&waiting);
    ap_process_request_after_handler(r);
    ap_lingering_close(connection);
}

/* On one of the store's threads, while nothing else touches the request. */
static void on_answer(void *baton, const sps_result_t *result, const apr_array_header_t *sessions)
{
    pending_t *pending = baton;
    apr_pool_t *pool = pending->r->pool;

    pending->answer = api_user_outcome(pool, result->code, result, api_user_views(pool, sessions));
    ap_mpm_register_timed_callback(0, resume, pending);
}

static void submit(pending_t *pending)
{
    server_rec *server = pending->r->server;
    const char *call = apr_table_get(pending->query, "call");
    const char *id = apr_table_get(pending->query, "id");
    const char *json = apr_table_get(pending->query, "json");

    if (strcmp(call, "create") == 0) {
        CALL(async_create)(server, 600, json, on_answer, pending);
    }
    else if (strcmp(call, "save") == 0) {
        CALL(async_save)(server, id, json, on_answer, pending);
    }
    else if (strcmp(call, "delete") == 0) {
        CALL(async_delete)(server, id, on_answer, pending);
    }
    else if (strcmp(call, "find_by_principal") == 0) {
        CALL(async_find_by_principal)(server, id, on_answer, pending);
    }
    else {
        CALL(async_find)(server, id, on_answer, pending);
    }
}

/* The answer may come at once, so the call waits until the worker has let go of the request. */
static void on_suspension(conn_rec *connection, request_rec *r)
{
    pending_t *pending = ap_get_module_config(connection->conn_config, &api_user_module);

    (void)r;
    if (pending != NULL) {
        ap_set_module_config(connection->conn_config, &api_user_module, NULL);
        apr_atomic_inc32(&waiting);
        submit(pending);
    }
}

static int handle(request_rec *r)
{
    if (strcmp(r->handler, "async") != 0) {
        return DECLINED;
    }
    pending_t *pending = apr_pcalloc(r->pool, sizeof *pending);
    pending->r = r;
    ap_args_to_table(r, &pending->query);
    if (strcmp(apr_table_get(pending->query, "call"), "waiting") == 0) {
        ap_rprintf(r, "ok %u\n", apr_atomic_read32(&waiting));
        return OK;
    }
    ap_set_module_config(r->connection->conn_config, &api_user_module, pending);
    return SUSPENDED;
}

void api_user_register_suspending(void)
{
    ap_hook_handler(handle, NULL, NULL, APR_HOOK_MIDDLE);
    ap_hook_suspend_connection(on_suspension, NULL, NULL, APR_HOOK_REALLY_LAST);
}
