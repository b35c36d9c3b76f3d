/* Sets the daemon up, waits for the word to end, and ends it in order. */
#include "config.h"
#include "httpd/server/daemon_main.h"

#include <poll.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include <ap_listen.h>
#include <mpm_common.h>

#include "daemon/server.h"
#include "httpd/config/data_source.h"
#include "httpd/config/log.h"
#include "httpd/server/background.h"
#include "mod_spring_session.h"

#define PROCESS_NAME "spring-sessiond"

static struct {
    void (*start)(apr_pool_t *pool);
    void (*stop)(void);
} service;

void sps_daemon_add_service(void (*start)(apr_pool_t *pool), void (*stop)(void))
{
    service.start = start;
    service.stop = stop;
}

/* It has a socket for each child. */
static void raise_file_limit(void)
{
    struct rlimit files;

    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
}

static bool hooks_events(const char *module)
{
    const apr_array_header_t *hooks = apr_optional_hook_get("event");

    for (int i = 0; hooks != NULL && i < hooks->nelts; i++) {
        if (strcmp(APR_ARRAY_IDX(hooks, i, spring_session_LINK_event_t).szName, module) == 0) {
            return strcmp(module, spring_session_module.name) != 0;
        }
    }
    return false;
}

/* To a module that hears of events, the daemon is one more child. */
static void start_event_modules(apr_pool_t *pool, server_rec *server)
{
    const apr_array_header_t *hooks = ap_hook_get_child_init();

    ap_run_optional_fn_retrieve();
    for (int i = 0; i < hooks->nelts; i++) {
        const ap_LINK_child_init_t *hook = &APR_ARRAY_IDX(hooks, i, ap_LINK_child_init_t);
        if (hooks_events(hook->szName)) {
            hook->pFunc(pool, server);
        }
    }
}

static sps_code_t find_repository(int number, sps_repository_t **repository, sps_result_t *result)
{
    sps_data_source_t *source = sps_data_source_at(number);

    return source != NULL ? sps_data_source_repository(source, repository, result)
                          : sps_fail(result, SPS_E_INVALID, "there is no store %d", number);
}

/* Other signals stay held: prefork sends those of a restart to its whole process group. */
static int open_signals(void)
{
    sigset_t wanted;

    sigemptyset(&wanted);
    sigaddset(&wanted, SIGTERM);
    sigaddset(&wanted, SIGINT);
    return signalfd(-1, &wanted, SFD_CLOEXEC);
}

/* True if the next generation has taken over, and false if it is time to end. */
static bool await_word(int lifeline, int signals)
{
    struct pollfd wanted[] = {{.fd = lifeline, .events = POLLIN},
                              {.fd = signals, .events = POLLIN}};
    char word = 0;

    while (poll(wanted, 2, -1) < 0) {
    }
    return wanted[1].revents == 0 && read(lifeline, &word, 1) == 1;
}

static void serve(int lifeline, apr_pool_t *pool)
{
    int signals = open_signals();

    if (service.start != NULL) {
        service.start(pool);
    }
    bool children_remain = await_word(lifeline, signals);
    sps_background_end();
    if (service.stop != NULL) {
        service.stop();
    }
    if (children_remain) {
        await_word(lifeline, signals);
    }
}

void sps_daemon_main(const sps_endpoint_t *endpoint, int lifeline, apr_pool_t *pconf,
                     server_rec *server)
{
    sps_daemon_server_t *children = NULL;
    apr_pool_t *pool = NULL;
    sps_result_t result;

    prctl(PR_SET_NAME, PROCESS_NAME);
    ap_close_listeners();
    raise_file_limit();
    apr_pool_create(&pool, pconf);
    if (ap_run_drop_privileges(pool, server) != OK) {
        _exit(EXIT_FAILURE);
    }
    sps_data_sources_start(NULL, true);
    start_event_modules(pool, server);
    if (sps_daemon_server_start(endpoint, find_repository,
                                &sps_data_source(server)->store_config.log, &children, pool,
                                &result) != SPS_OK ||
        sps_background_start(&result) != SPS_OK) {
        ap_log_error(APLOG_MARK, APLOG_CRIT, 0, server,
                     SPS_LOGNO(0314) "the session daemon cannot work: %s", result.message);
        _exit(EXIT_FAILURE);
    }
    serve(lifeline, pool);
    sps_daemon_server_stop(children);
    sps_data_sources_stop();
    sps_background_join();
    apr_pool_destroy(pool);
    _exit(EXIT_SUCCESS);
}
