#include "config.h"
#include "httpd/websocket/websocket.h"

#include "httpd/config/data_source.h"
#include "httpd/server/event_log.h"
#include "httpd/websocket/tunnel.h"
#include "httpd/websocket/watcher.h"
#include "mod_spring_session.h"

static int open_event_logs(apr_pool_t *pconf, apr_pool_t *plog, apr_pool_t *ptemp,
                           server_rec *server)
{
    (void)plog;
    (void)ptemp;
    (void)server;
    for (sps_site_t *site = sps_sites(); site != NULL; site = site->next) {
        if (site->settings->event_log == NULL) {
            continue;
        }
        site->event_log = sps_event_log_open(site->settings->event_log, site->server, pconf);
        if (site->event_log == NULL) {
            return HTTP_INTERNAL_SERVER_ERROR;
        }
    }
    return OK;
}

static int log_event(server_rec *server, const sps_event_t *event)
{
    sps_event_log_t *log = sps_site(server)->event_log;

    if (log != NULL) {
        sps_event_log_write(log, event);
    }
    return OK;
}

static apr_status_t stop_watcher(void *unused)
{
    (void)unused;
    sps_watcher_stop();
    return APR_SUCCESS;
}

/* A pre-clean-up, so that it runs before the repositories stop. */
static void start_child(apr_pool_t *pchild, server_rec *server)
{
    (void)server;
    apr_pool_pre_cleanup_register(pchild, NULL, stop_watcher);
}

void sps_watch_register_hooks(apr_pool_t *pool)
{
    (void)pool;
    ap_hook_open_logs(open_event_logs, NULL, NULL, APR_HOOK_MIDDLE);
    ap_hook_child_init(start_child, NULL, NULL, APR_HOOK_MIDDLE);
    APR_OPTIONAL_HOOK(spring_session, event, log_event, NULL, NULL, APR_HOOK_FIRST);

    /* After the session has been handed to the app, and before mod_proxy's handler. */
    ap_hook_handler(sps_tunnel_expect, NULL, NULL, APR_HOOK_REALLY_FIRST);
    sps_tunnel_register();
}
