/* How a child or the daemon reaches the stores of the data sources. */
#include "config.h"
#include "httpd/config/data_source.h"

#include <unistd.h>

#include "base/thread.h"
#include "httpd/config/log.h"

static struct {
    pthread_mutex_t mutex; /* guards the making of repositories */
    apr_pool_t *pool;
    sps_remote_t *daemon;
    bool threaded;
    bool stopped;
    pid_t pid;
} process = {.mutex = PTHREAD_MUTEX_INITIALIZER};

void sps_data_sources_start(sps_remote_t *daemon, bool threaded)
{
    process.pool = sps_shared_pool_create();
    process.daemon = daemon;
    process.threaded = threaded;
    process.stopped = false;
    process.pid = getpid();
}

/* Stopped but not destroyed: at an ungraceful stop, other threads may still hold them. */
void sps_data_sources_stop(void)
{
    pthread_mutex_lock(&process.mutex);
    process.stopped = true;
    pthread_mutex_unlock(&process.mutex);
    for (sps_data_source_t *source = sps_data_sources(); source != NULL; source = source->next) {
        if (source->repository != NULL) {
            sps_repository_stop(source->repository);
        }
    }
}

static bool goes_through_daemon(const sps_data_source_t *source)
{
    sps_via_t via = source->settings->via;

    return process.daemon != NULL && (source->config.store.abilities & SPS_STORE_LOCAL) == 0 &&
           (via == SPS_VIA_DAEMON || (via == SPS_VIA_AUTO && !process.threaded));
}

/* `lender` is the repository whose connections it shares, or NULL. */
static sps_code_t make_repository(sps_data_source_t *source, sps_repository_t *lender,
                                  sps_result_t *result)
{
    sps_repository_config_t config = source->config;
    sps_repository_t *repository = NULL;

    config.lend_connections = process.threaded;
    config.hold_signals = !process.threaded;
    /* mpm-itk forks for each connection, and that process exits with no clean-up. */
    config.short_lived = getpid() != process.pid;
    if (goes_through_daemon(source)) {
        repository = sps_repository_create_remote(&config, process.daemon, process.pool);
    }
    else if (lender != NULL) {
        repository = sps_repository_add(lender, &config);
    }
    else if (sps_repository_create(&config, &repository, process.pool, result) != SPS_OK) {
        return result->code;
    }
    __atomic_store_n(&source->repository, repository, __ATOMIC_RELEASE);
    return SPS_OK;
}

static sps_code_t start_repository(sps_data_source_t *source, sps_result_t *result)
{
    sps_data_source_t *lender = source->lender;

    if (process.stopped) {
        return sps_fail(result, SPS_E_UNAVAILABLE, "this process is stopping");
    }
    if (sps_failed(source->unusable.code)) {
        *result = source->unusable;
    }
    else if ((lender->repository != NULL || make_repository(lender, NULL, result) == SPS_OK) &&
             (source->repository != NULL ||
              make_repository(source, lender->repository, result) == SPS_OK)) {
        return SPS_OK;
    }
    ap_log_error(APLOG_MARK, APLOG_ERR, 0, source->server, SPS_LOGNO(0304) "session store %s: %s",
                 source->store_config.url.shown, result->message);
    return result->code = SPS_E_UNAVAILABLE;
}

sps_code_t sps_data_source_repository(sps_data_source_t *source, sps_repository_t **repository,
                                      sps_result_t *result)
{
    sps_code_t code = SPS_OK;
    sigset_t signals;

    *repository = __atomic_load_n(&source->repository, __ATOMIC_ACQUIRE);
    if (*repository == NULL) {
        sps_signals_hold(&signals);
        pthread_mutex_lock(&process.mutex);
        if (source->repository == NULL) {
            code = start_repository(source, result);
        }
        *repository = source->repository;
        pthread_mutex_unlock(&process.mutex);
        sps_signals_restore(&signals);
    }
    return code;
}

sps_code_t sps_data_source_run(sps_data_source_t *source, const sps_op_t *op, sps_reply_t *reply,
                               apr_pool_t *pool)
{
    sps_repository_t *repository = NULL;

    if (sps_data_source_repository(source, &repository, &reply->result) != SPS_OK) {
        return reply->result.code;
    }
    return sps_repository_run(repository, op, reply, pool);
}

bool sps_data_source_touch_later(sps_data_source_t *source, const char *id, int64_t last_access,
                                 apr_interval_time_t delay)
{
    sps_repository_t *repository = NULL;
    sps_result_t result;

    return sps_data_source_repository(source, &repository, &result) == SPS_OK &&
           sps_repository_touch_later(repository, id, last_access, delay);
}
