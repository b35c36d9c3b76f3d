#include "config.h"
#include "httpd/server/background.h"

#include <ap_mpm.h>
#include <http_core.h>
#include <mod_watchdog.h>

#include "httpd/config/data_source.h"
#include "httpd/config/log.h"

#define SWEEP_BATCH 200                    /* small, so that its locks are few and brief */
#define SWEEP_TURN apr_time_from_msec(500) /* then the other stores get theirs */

static bool stopping(void)
{
    int state = AP_MPMQ_RUNNING;
    return ap_mpm_query(AP_MPMQ_MPM_STATE, &state) == APR_SUCCESS && state == AP_MPMQ_STOPPING;
}

/* False if expired sessions remain. */
static bool sweep(sps_data_source_t *source, apr_pool_t *pool)
{
    const sps_op_t op = {.kind = SPS_OP_SWEEP, .count = SWEEP_BATCH};
    sps_deadline_t end_of_turn = sps_deadline_in(SWEEP_TURN);
    sps_reply_t reply;
    bool more = true;

    while (more && sps_deadline_in(0) < end_of_turn && !stopping()) {
        more = sps_data_source_run(source, &op, &reply, pool) == SPS_OK &&
               reply.ended->nelts >= SWEEP_BATCH;
        apr_pool_clear(pool);
    }
    return !more;
}

/* Connecting now creates missing tables, and shows a wrong password before a user meets it. */
static void start(sps_data_source_t *source, apr_pool_t *pool)
{
    sps_repository_t *repository = NULL;
    sps_reply_t reply;

    if (sps_data_source_repository(source, &repository, &reply.result) == SPS_OK) {
        sps_repository_listen(repository);
        sps_repository_run(repository, &(sps_op_t){.kind = SPS_OP_LOAD}, &reply, pool);
    }
}

static apr_status_t on_tick(int state, void *baton, apr_pool_t *parent)
{
    apr_pool_t *pool = NULL;

    (void)baton;
    apr_pool_create(&pool, parent);
    for (sps_data_source_t *source = sps_data_sources(); source != NULL; source = source->next) {
        apr_interval_time_t interval = source->settings->cleanup_interval;
        sps_deadline_t now = sps_deadline_in(0);

        if (state == AP_WATCHDOG_STATE_STARTING && source->settings->url != NULL) {
            start(source, pool);
        }
        if (state == AP_WATCHDOG_STATE_RUNNING && interval > 0 && now >= source->next_sweep &&
            (!sps_data_source_in_use(source, pool) || sweep(source, pool))) {
            source->next_sweep = now + interval;
        }
    }
    apr_pool_destroy(pool);
    return APR_SUCCESS;
}

int sps_background_register(apr_pool_t *pconf, apr_pool_t *plog, apr_pool_t *ptemp,
                            server_rec *server)
{
    APR_OPTIONAL_FN_TYPE(ap_watchdog_get_instance) *get_instance =
        APR_RETRIEVE_OPTIONAL_FN(ap_watchdog_get_instance);
    APR_OPTIONAL_FN_TYPE(ap_watchdog_register_callback) *register_callback =
        APR_RETRIEVE_OPTIONAL_FN(ap_watchdog_register_callback);
    ap_watchdog_t *watchdog = NULL;

    (void)plog;
    (void)ptemp;
    if (ap_state_query(AP_SQ_MAIN_STATE) == AP_SQ_MS_CREATE_PRE_CONFIG) {
        return OK;
    }
    if (get_instance == NULL || register_callback == NULL) {
        ap_log_error(
            APLOG_MARK, APLOG_WARNING, 0, server,
            SPS_LOGNO(
                0321) "mod_watchdog is not loaded, so this server sweeps no expired sessions and "
                      "hears no events from Redis or Hazelcast");
        return OK;
    }
    apr_status_t status = get_instance(&watchdog, "_spring_session_", 0, 1, pconf);
    if (status == APR_SUCCESS) {
        status = register_callback(watchdog, AP_WD_TM_SLICE, NULL, on_tick);
    }
    if (status != APR_SUCCESS) {
        ap_log_error(APLOG_MARK, APLOG_CRIT, status, server,
                     SPS_LOGNO(0322) "cannot register with mod_watchdog");
        return HTTP_INTERNAL_SERVER_ERROR;
    }
    return OK;
}
