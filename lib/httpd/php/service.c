/* Makes the apps' socket in httpd's parent, and serves it in the daemon. */
#include "config.h"
#include "httpd/php/service.h"

#include <unistd.h>

#include <apr_strings.h>
#include <http_core.h>
#include <http_main.h>

#include "daemon/apps/server.h"
#include "httpd/config/log.h"
#include "httpd/request/store_calls.h"
#include "httpd/server/daemon_main.h"

#define RETAINED_KEY "spring-session-php"

typedef struct retained_t {
    pid_t parent; /* 0 until there is a socket */
    const char *path;
    int listener;
    sps_ticket_secret_t secret;
    sps_ticket_secret_t naming_key;
} retained_t;

static retained_t *retained;
static sps_result_t unusable;
static sps_apps_server_t *server;

/* ---- In the parent ---- */

static apr_status_t remove_socket_at_exit(void *unused)
{
    (void)unused;
    if (retained->parent == getpid() && ap_state_query(AP_SQ_MAIN_STATE) == AP_SQ_MS_EXITING) {
        unlink(retained->path);
    }
    return APR_SUCCESS;
}

static bool draw(sps_ticket_secret_t *secret)
{
    return apr_generate_random_bytes(secret->key, sizeof secret->key) == APR_SUCCESS;
}

static void open_socket(apr_pool_t *lasting)
{
    const char *name = apr_psprintf(lasting, "spring-session-php.%" APR_PID_T_FMT, getpid());

    retained->path = ap_runtime_dir_relative(lasting, name);
    if (retained->path == NULL || !draw(&retained->secret) || !draw(&retained->naming_key)) {
        sps_fail(&unusable, SPS_E_UNAVAILABLE,
                 "DefaultRuntimeDir is no path, or there are no random bytes");
    }
    else if (sps_apps_listen(retained->path, &retained->listener, &unusable) == SPS_OK) {
        retained->parent = getpid();
    }
}

/* A server without PHP needs no socket, so a failure is left for session_start() to tell. */
static int prepare(apr_pool_t *pconf, apr_pool_t *plog, apr_pool_t *ptemp, server_rec *main_server)
{
    (void)plog;
    (void)ptemp;
    if (ap_state_query(AP_SQ_MAIN_STATE) == AP_SQ_MS_CREATE_PRE_CONFIG) {
        return OK;
    }
    retained = ap_retained_data_get(RETAINED_KEY);
    if (retained == NULL) {
        retained = ap_retained_data_create(RETAINED_KEY, sizeof *retained);
    }
    if (retained->parent == 0) {
        open_socket(main_server->process->pool);
    }
    apr_pool_cleanup_register(pconf, NULL, remove_socket_at_exit, apr_pool_cleanup_null);
    return OK;
}

/* ---- In a child ---- */

const char *sps_php_service_socket(const char **problem)
{
    *problem = retained->parent != 0 ? NULL : unusable.message;
    return retained->path != NULL ? retained->path : "";
}

static int64_t name_store(const sps_data_source_t *source)
{
    return (int64_t)apr_siphash24(source->identity, strlen(source->identity),
                                  retained->naming_key.key);
}

sps_bytes_t sps_php_service_sign(sps_ticket_t *ticket, const sps_data_source_t *source,
                                 apr_pool_t *pool)
{
    ticket->store = name_store(source);
    ticket->settings = source->config.number;
    return sps_ticket_sign(ticket, &retained->secret, pool);
}

/* ---- In the daemon ---- */

/* A restart may have changed the order of the sources. */
static bool find_store(const sps_ticket_t *ticket, sps_unit_store_t *store)
{
    sps_data_source_t *source = sps_data_source_at((int)ticket->settings);

    if (source == NULL || name_store(source) != ticket->store) {
        source = sps_data_sources();
        while (source != NULL && name_store(source) != ticket->store) {
            source = source->next;
        }
    }
    if (source != NULL) {
        *store = sps_store_calls_for(source);
    }
    return source != NULL;
}

static void start(apr_pool_t *pool)
{
    sps_apps_config_t config = {.secret = &retained->secret,
                                .find_store = find_store,
                                .log = sps_data_source(ap_server_conf)->store_config.log};
    sps_result_t result;

    if (retained->parent != 0 &&
        sps_apps_start(retained->listener, &config, &server, pool, &result) != SPS_OK) {
        ap_log_error(APLOG_MARK, APLOG_ERR, 0, ap_server_conf,
                     SPS_LOGNO(0400) "PHP's sessions are not served: %s", result.message);
    }
}

static void stop(void)
{
    if (server != NULL) {
        sps_apps_stop(server);
    }
}

void sps_php_service_register_hooks(void)
{
    ap_hook_post_config(prepare, NULL, NULL, APR_HOOK_MIDDLE);
    sps_daemon_add_service(start, stop);
}
