/* Starts, watches and ends the daemon, as mod_cgid does its own.
 *
 * The parent keeps the socket, so calls wait for a daemon that is being replaced. It also keeps a
 * pipe, the lifeline, whose writing end each child inherits: a byte tells the daemon that the next
 * generation has taken over, and its end that nobody is left to serve. */
#include "config.h"
#include "httpd/server/daemon.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <ap_mpm.h>
#include <http_core.h>
#include <unixd.h>

#include "base/thread.h"
#include "daemon/client.h"
#include "httpd/config/data_source.h"
#include "httpd/config/log.h"

#define RETAINED "mod_spring_session daemons 1"
#define GENERATIONS_MAX 128
#define EXIT_POLL apr_time_from_msec(5)

/* Outlives the module, which is unloaded at each restart. A free place has the pid 0. */
typedef struct daemons_t {
    apr_proc_t each[GENERATIONS_MAX];
} daemons_t;

static struct {
    apr_pool_t *pconf;
    server_rec *server;
    sps_endpoint_t endpoint;
    int lifeline[2];
    daemons_t *daemons;
    pid_t current;
} parent;

static apr_status_t launch(apr_proc_t *place);

static bool mpm_says(int query, int answer)
{
    int value = 0;
    return ap_mpm_query(query, &value) == APR_SUCCESS && value == answer;
}

static void on_news(int reason, void *data, int status)
{
    apr_proc_t *process = data;
    pid_t pid = process->pid;

    (void)status;
    if (reason != APR_OC_REASON_DEATH && reason != APR_OC_REASON_LOST) {
        return;
    }
    apr_proc_other_child_unregister(process);
    process->pid = 0;
    if (pid == parent.current && !mpm_says(AP_MPMQ_MPM_STATE, AP_MPMQ_STOPPING)) {
        ap_log_error(APLOG_MARK, APLOG_ERR, 0, parent.server,
                     SPS_LOGNO(0310) "the session daemon (pid %ld) has ended; starting another",
                     (long)pid);
        launch(process);
    }
}

static void watch(apr_proc_t *process)
{
    apr_proc_other_child_register(process, on_news, process, NULL, parent.pconf);
}

/* The parent's signal handlers must not run in the daemon. */
static apr_status_t launch(apr_proc_t *place)
{
    sigset_t signals;

    sps_signals_hold(&signals);
    pid_t pid = fork();
    apr_status_t status = pid < 0 ? errno : APR_SUCCESS;
    if (pid == 0) {
        close(parent.lifeline[1]);
        sps_daemon_main(&parent.endpoint, parent.lifeline[0], parent.pconf, parent.server);
    }
    sps_signals_restore(&signals);
    if (status != APR_SUCCESS) {
        ap_log_error(APLOG_MARK, APLOG_CRIT, status, parent.server,
                     SPS_LOGNO(0311) "cannot start the session daemon");
        return status;
    }
    *place = (apr_proc_t){.pid = pid};
    parent.current = pid;
    watch(place);
    return APR_SUCCESS;
}

/* Watches the daemons of earlier generations again, and returns a free place. With none left, one
 * of those is forgotten; it still ends by itself. */
static apr_proc_t *take_over(void)
{
    apr_proc_t *place = NULL;

    parent.daemons = ap_retained_data_get(RETAINED);
    if (parent.daemons == NULL) {
        parent.daemons = ap_retained_data_create(RETAINED, sizeof *parent.daemons);
    }
    for (int i = 0; i < GENERATIONS_MAX; i++) {
        apr_proc_t *process = &parent.daemons->each[i];
        if (process->pid != 0 && (place != NULL || i < GENERATIONS_MAX - 1)) {
            watch(process);
        }
        else if (place == NULL) {
            place = process;
        }
    }
    return place;
}

static sps_deadline_t time_to_exit(void)
{
    apr_interval_time_t longest = 0;

    for (const sps_data_source_t *source = sps_data_sources(); source != NULL;
         source = source->next) {
        longest = source->settings->timeout > longest ? source->settings->timeout : longest;
    }
    return sps_deadline_in(2 * longest + apr_time_from_sec(2));
}

/* A service manager kills what outlives the parent, and with it the touches that wait. */
static void see_out(pid_t pid, sps_deadline_t deadline)
{
    int signal = SIGTERM;

    while (pid != 0 && waitpid(pid, NULL, WNOHANG) == 0) {
        if (sps_deadline_in(0) >= deadline) {
            kill(pid, SIGKILL);
            return;
        }
        kill(pid, signal);
        signal = 0;
        apr_sleep(EXIT_POLL);
    }
}

static apr_status_t end_generation(void *unused)
{
    sps_deadline_t deadline = time_to_exit();

    (void)unused;
    if (getpid() != parent.endpoint.maker) {
        return APR_SUCCESS;
    }
    apr_status_t status = write(parent.lifeline[1], "", 1) == 1 ? APR_SUCCESS : errno;
    close(parent.lifeline[0]);
    close(parent.lifeline[1]);
    close(parent.endpoint.listener);
    for (int i = 0; i < GENERATIONS_MAX && ap_state_query(AP_SQ_MAIN_STATE) == AP_SQ_MS_EXITING;
         i++) {
        see_out(parent.daemons->each[i].pid, deadline);
    }
    return status;
}

static sps_code_t prepare(sps_result_t *result)
{
    uid_t user = geteuid() == 0 ? ap_unixd_config.user_id : geteuid();
    char reason[120];

    if (pipe2(parent.lifeline, O_CLOEXEC) != 0) {
        return sps_fail(result, SPS_E_UNAVAILABLE, "cannot make a pipe: %s",
                        apr_strerror(errno, reason, sizeof reason));
    }
    return sps_endpoint_create(&parent.endpoint, user, ap_find_linked_module("mpm_itk.c") != NULL,
                               result);
}

int sps_daemon_start(apr_pool_t *pconf, apr_pool_t *plog, apr_pool_t *ptemp, server_rec *server)
{
    sps_result_t result;

    (void)plog;
    (void)ptemp;
    if (ap_state_query(AP_SQ_MAIN_STATE) == AP_SQ_MS_CREATE_PRE_CONFIG) {
        return OK;
    }
    parent.pconf = pconf;
    parent.server = server;
    if (prepare(&result) != SPS_OK) {
        ap_log_error(APLOG_MARK, APLOG_CRIT, 0, server,
                     SPS_LOGNO(0312) "cannot prepare the session daemon: %s", result.message);
        return HTTP_INTERNAL_SERVER_ERROR;
    }
    apr_proc_t *place = take_over();
    apr_pool_cleanup_register(pconf, NULL, end_generation, apr_pool_cleanup_null);
    if (launch(place) != APR_SUCCESS) {
        return HTTP_INTERNAL_SERVER_ERROR;
    }
    ap_log_error(APLOG_MARK, APLOG_NOTICE, 0, server,
                 SPS_LOGNO(0313) PACKAGE " " VERSION " configured; its daemon is pid %ld",
                 (long)parent.current);
    return OK;
}

static apr_status_t leave(void *client)
{
    sps_data_sources_stop();
    sps_daemon_client_stop(client);
    return APR_SUCCESS;
}

void sps_daemon_join(apr_pool_t *pchild, server_rec *server)
{
    sps_remote_t *client = sps_daemon_client_create(&parent.endpoint, sps_shared_pool_create());

    (void)server;
    if (getpid() != parent.endpoint.maker) { /* not with httpd -X */
        close(parent.endpoint.listener);
        close(parent.lifeline[0]);
    }
    sps_data_sources_start(client, !mpm_says(AP_MPMQ_IS_THREADED, AP_MPMQ_NOT_SUPPORTED));
    apr_pool_cleanup_register(pchild, client, leave, apr_pool_cleanup_null);
}
