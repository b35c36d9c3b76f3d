/* mod_spring_session: the sessions of Spring Session, for Apache httpd.
 *
 * This file is the table of contents: the module's hooks, in the order in which they run. */
#include "config.h"

#include <httpd.h>
#include <http_connection.h>
#include <http_protocol.h>
#include <http_request.h>

#include "httpd/admin/admin.h"
#include "httpd/app/c_api.h"
#include "httpd/app/connection_filter.h"
#include "httpd/app/expr.h"
#include "httpd/app/inbound.h"
#include "httpd/app/output_filter.h"
#include "httpd/config/data_source.h"
#include "httpd/login/login.h"
#include "httpd/mod_session/provider.h"
#include "httpd/php/service.h"
#include "httpd/request/front_controller.h"
#include "httpd/request/request.h"
#include "httpd/request/warning.h"
#include "httpd/server/daemon.h"
#include "httpd/server/event_log.h"
#include "httpd/websocket/websocket.h"

static void register_server_hooks(void)
{
    ap_hook_check_config(sps_data_sources_check, NULL, NULL, APR_HOOK_MIDDLE);
    ap_hook_post_config(sps_warning_prepare, NULL, NULL, APR_HOOK_MIDDLE);
    ap_hook_post_config(sps_data_sources_prepare, NULL, NULL, APR_HOOK_MIDDLE);
    ap_hook_post_config(sps_daemon_start, NULL, NULL, APR_HOOK_REALLY_LAST);
    ap_hook_child_init(sps_daemon_join, NULL, NULL, APR_HOOK_REALLY_FIRST);
}

static void register_request_hooks(apr_pool_t *pool)
{
    /* The way in. Forged headers go before anything can read them. */
    ap_hook_pre_connection(sps_connection_filter_attach, NULL, NULL, APR_HOOK_FIRST);
    ap_hook_post_read_request(sps_inbound_receive, NULL, NULL, APR_HOOK_REALLY_FIRST);
    ap_hook_translate_name(sps_inbound_translate, NULL, NULL, APR_HOOK_REALLY_FIRST - 1);
    ap_hook_post_perdir_config(sps_front_controller_after_walk, NULL, NULL, APR_HOOK_REALLY_FIRST);

    /* Auth and expressions load the session if they need it. */
    ap_hook_access_checker(sps_inbound_catch_up, NULL, NULL, APR_HOOK_REALLY_FIRST);
    ap_hook_expr_lookup(sps_expr_lookup, NULL, NULL, APR_HOOK_MIDDLE);
    sps_login_register_hooks(pool);

    /* Before mod_rewrite's and mod_headers' fixups, which may read the variables. */
    ap_hook_fixups(sps_front_controller_after_swap, NULL, NULL, APR_HOOK_REALLY_FIRST);
    ap_hook_fixups(sps_inbound_enter, NULL, NULL, APR_HOOK_FIRST - 1);
    ap_hook_fixups(sps_front_controller_after_swap, NULL, NULL, APR_HOOK_REALLY_LAST);
    ap_hook_handler(sps_inbound_hand_over, NULL, NULL, APR_HOOK_REALLY_FIRST - 1);

    /* The way out. */
    ap_hook_insert_filter(sps_output_filter_insert, NULL, NULL, APR_HOOK_REALLY_LAST);
    ap_hook_insert_error_filter(sps_output_filter_insert_for_error, NULL, NULL,
                                APR_HOOK_REALLY_LAST);
    ap_hook_log_transaction(sps_request_set_notes, NULL, NULL, APR_HOOK_REALLY_FIRST);
    sps_output_filter_register();
    sps_connection_filter_register();
}

static void register_hooks(apr_pool_t *pool)
{
    register_server_hooks();
    register_request_hooks(pool);
    sps_api_register();
    sps_mod_session_register_hooks();
    sps_event_log_register_hooks();
    sps_websocket_register_hooks();
    sps_admin_register_hooks();
    sps_php_service_register_hooks();
}

AP_DECLARE_MODULE(spring_session) = {
    STANDARD20_MODULE_STUFF,
    .create_dir_config = sps_dir_config_create,
    .merge_dir_config = sps_dir_config_merge,
    .create_server_config = sps_server_config_create,
    .merge_server_config = sps_server_config_merge,
    .cmds = sps_directives,
    .register_hooks = register_hooks,
};
