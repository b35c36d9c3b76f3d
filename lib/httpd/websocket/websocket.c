#include "config.h"
#include "httpd/websocket/websocket.h"

#include <httpd.h>
#include <http_config.h>

#include "httpd/websocket/tunnel.h"
#include "httpd/websocket/watcher.h"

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

void sps_websocket_register_hooks(void)
{
    ap_hook_child_init(start_child, NULL, NULL, APR_HOOK_MIDDLE);

    /* After the session has been handed to the app, and before mod_proxy's handler. */
    ap_hook_handler(sps_tunnel_expect, NULL, NULL, APR_HOOK_REALLY_FIRST);
    sps_tunnel_register();
}
