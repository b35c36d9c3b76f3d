/* The handler `api` makes one call for each CALL=ARGUMENT of the query, and answers with a line for
 * each. */
#include "api_user.h"

#include <pthread.h>

#include <http_log.h>

#include <apr_cstr.h>

static pthread_mutex_t events_mutex = PTHREAD_MUTEX_INITIALIZER;
static char events[4096];
static bool child_started;

const char *api_user_outcome(apr_pool_t *pool, sps_code_t code, const sps_result_t *result,
                             const char *detail)
{
    if (sps_failed(code)) {
        return apr_psprintf(pool, "failed %s\n", result->message);
    }
    return code == SPS_ABSENT ? "absent\n" : apr_psprintf(pool, "ok %s\n", detail);
}

const char *api_user_views(apr_pool_t *pool, const apr_array_header_t *sessions)
{
    const char *text = "";

    for (int i = 0; i < sessions->nelts; i++) {
        const sps_view_t *view = APR_ARRAY_IDX(sessions, i, const sps_view_t *);
        text = apr_psprintf(pool, "%s%s%s %s %d %s", text, i > 0 ? ";" : "", view->id,
                            view->principal != NULL ? view->principal : "-", (int)view->interval,
                            view->attributes);
    }
    return text;
}

static void start_child(apr_pool_t *pchild, server_rec *server)
{
    (void)pchild, (void)server;
    child_started = true;
}

static int on_event(server_rec *server, const sps_event_t *event)
{
    static const char *const names[] = {"created", "deleted", "expired"};

    ap_log_error(APLOG_MARK, APLOG_NOTICE, 0, server, "api_user heard '%s' %s its child_init",
                 names[event->type], child_started ? "after" : "before");
    pthread_mutex_lock(&events_mutex);
    size_t used = strlen(events);
    snprintf(events + used, sizeof events - used, "%s %s;", names[event->type], event->id);
    pthread_mutex_unlock(&events_mutex);
    return OK;
}

static sps_code_t read_something(request_rec *r, const char *call, const char *argument,
                                 const char **detail, sps_result_t *result)
{
    const apr_array_header_t *list = NULL;
    sps_code_t code = SPS_OK;

    if (strcmp(call, "id") == 0) {
        code = CALL(id)(r, detail, result);
    }
    else if (strcmp(call, "get") == 0) {
        code = CALL(get)(r, argument, detail, result);
    }
    else if (strcmp(call, "user") == 0) {
        code = CALL(user)(r, detail, &list, result);
        if (code == SPS_OK) {
            *detail =
                apr_psprintf(r->pool, "%s %s", *detail, apr_array_pstrcat(r->pool, list, ' '));
        }
    }
    else if (strcmp(call, "find") == 0) {
        code = CALL(find_by_principal)(r, argument, &list, result);
        *detail = api_user_views(r->pool, list);
    }
    else {
        pthread_mutex_lock(&events_mutex);
        *detail = apr_pstrdup(r->pool, events);
        events[0] = '\0';
        pthread_mutex_unlock(&events_mutex);
    }
    return code;
}

static sps_code_t make_call(request_rec *r, const char *call, const char *argument,
                            const char **detail, sps_result_t *result)
{
    if (strcmp(call, "set") == 0) {
        const char *name = ap_getword(r->pool, &argument, ':');
        return CALL(set)(r, name, *argument != '\0' ? argument : NULL, result);
    }
    if (strcmp(call, "login") == 0) {
        const char *name = ap_getword(r->pool, &argument, ':');
        return CALL(login)(r, name, apr_cstr_split(argument, ",", true, r->pool), result);
    }
    if (strcmp(call, "control") == 0) {
        return CALL(control)(r, argument, result);
    }
    if (strcmp(call, "save") == 0) {
        return CALL(save)(r, result);
    }
    if (strcmp(call, "flush") == 0) {
        return ap_rflush(r) == 0 ? SPS_OK : SPS_ABSENT;
    }
    return read_something(r, call, argument, detail, result);
}

static int handle(request_rec *r)
{
    if (strcmp(r->handler, "api") != 0) {
        return DECLINED;
    }
    for (const char *rest = r->args; rest != NULL && *rest != '\0';) {
        char *argument = ap_getword(r->pool, &rest, '&');
        const char *call = ap_getword_nc(r->pool, &argument, '=');
        const char *detail = "";
        sps_result_t result;

        ap_unescape_urlencoded(argument);
        sps_code_t code = make_call(r, call, argument, &detail, &result);
        ap_rputs(api_user_outcome(r->pool, code, &result, detail), r);
    }
    return OK;
}

static void register_hooks(apr_pool_t *pool)
{
    (void)pool;
    ap_hook_handler(handle, NULL, NULL, APR_HOOK_MIDDLE);
    ap_hook_child_init(start_child, NULL, NULL, APR_HOOK_MIDDLE);
    APR_OPTIONAL_HOOK(spring_session, event, on_event, NULL, NULL, APR_HOOK_MIDDLE);
    api_user_register_suspending();
}

module AP_MODULE_DECLARE_DATA api_user_module = {
    STANDARD20_MODULE_STUFF,
    .register_hooks = register_hooks,
};
