/* Opens the event logs in httpd's parent, and writes to them from any process. */
#include "config.h"
#include "httpd/server/event_log.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <apr_portable.h>
#include <apr_strings.h>

#include "codec/value.h"
#include "httpd/config/data_source.h"
#include "httpd/config/log.h"
#include "mod_spring_session.h"

/* Events are written on the threads that serve the store, which a stuck program must not hold. */
#define PIPE_PATIENCE_MS 1000

typedef struct event_log_t {
    const char *target;
    server_rec *server;
    int file;
    unsigned long lost; /* by this process, since the last line that was written */
} event_log_t;

static apr_status_t open_program(event_log_t *log, apr_pool_t *pool)
{
    piped_log *program = ap_open_piped_log(pool, log->target + 1);

    if (program == NULL) {
        return errno != 0 ? errno : APR_EGENERAL;
    }
    apr_os_file_get(&log->file, ap_piped_log_write_fd(program));
    return fcntl(log->file, F_SETFL, O_NONBLOCK) == 0 ? APR_SUCCESS : errno;
}

/* A file that is already there keeps what its group may do, as log rotation arranges that. */
static apr_status_t open_file(event_log_t *log, apr_pool_t *pool)
{
    const char *path = ap_server_root_relative(pool, log->target);
    apr_file_t *file = NULL;
    struct stat status;

    apr_status_t error =
        path == NULL
            ? APR_EBADPATH
            : apr_file_open(&file, path, APR_FOPEN_WRITE | APR_FOPEN_CREATE | APR_FOPEN_APPEND,
                            APR_FPROT_UREAD | APR_FPROT_UWRITE, pool);
    if (error != APR_SUCCESS) {
        return error;
    }
    apr_os_file_get(&log->file, file);
    if (fstat(log->file, &status) != 0 ||
        (S_ISREG(status.st_mode) && (status.st_mode & S_IRWXO) != 0 &&
         fchmod(log->file, status.st_mode & (S_IRWXU | S_IRWXG)) != 0)) {
        return errno;
    }
    return APR_SUCCESS;
}

static event_log_t *open_log(const char *target, server_rec *server, apr_pool_t *pconf)
{
    const char *key = apr_pstrcat(pconf, "spring-session-event-log:", target, NULL);
    event_log_t *log = NULL;

    apr_pool_userdata_get((void **)&log, key, pconf);
    if (log != NULL) {
        return log;
    }
    log = apr_palloc(pconf, sizeof *log);
    *log = (event_log_t){.target = target, .server = server};
    apr_status_t status = *target == '|' ? open_program(log, pconf) : open_file(log, pconf);
    if (status != APR_SUCCESS) {
        ap_log_error(APLOG_MARK, APLOG_EMERG, status, server,
                     SPS_LOGNO(0323) "SpringSessionEventLog: cannot open %s", target);
        return NULL;
    }
    apr_pool_userdata_setn(log, key, NULL, pconf);
    return log;
}

static void format(const sps_event_t *event, sps_buffer_t *line)
{
    static const char *const names[] = {[SPS_EVENT_CREATED] = "created",
                                        [SPS_EVENT_DELETED] = "deleted",
                                        [SPS_EVENT_EXPIRED] = "expired"};
    apr_time_exp_t time;

    sps_buffer_printf(line, "{\"event\":\"%s\",\"id\":", names[event->type]);
    sps_json_add_string(line, event->id, strlen(event->id));
    sps_buffer_add_text(line, ",\"principal\":");
    if (event->principal != NULL) {
        sps_json_add_string(line, event->principal, strlen(event->principal));
    }
    else {
        sps_buffer_add_text(line, "null");
    }
    apr_time_exp_gmt(&time, apr_time_from_msec(event->time));
    sps_buffer_printf(line, ",\"time\":\"%04d-%02d-%02dT%02d:%02d:%02d.%03dZ\"}\n",
                      time.tm_year + 1900, time.tm_mon + 1, time.tm_mday, time.tm_hour, time.tm_min,
                      time.tm_sec, time.tm_usec / 1000);
}

/* One write, which keeps the lines of different processes apart. Returns an errno. */
static int write_line(int file, const sps_buffer_t *line, int patience_ms)
{
    sps_deadline_t deadline = sps_deadline_in(apr_time_from_msec(patience_ms));
    struct pollfd room = {.fd = file, .events = POLLOUT};
    ssize_t written = 0;

    while ((written = write(file, line->data, line->size)) < 0) {
        int error = errno;
        int left = sps_deadline_left_ms(deadline);
        if (error != EINTR && (error != EAGAIN || left == 0)) {
            return error;
        }
        poll(&room, 1, left);
    }
    return (apr_size_t)written == line->size ? 0 : ENOSPC;
}

/* Logs the start and the end of a run of failures. */
static void account(event_log_t *log, int error)
{
    if (error == 0) {
        unsigned long lost = __atomic_exchange_n(&log->lost, 0, __ATOMIC_RELAXED);
        if (lost > 0) {
            ap_log_error(
                APLOG_MARK, APLOG_WARNING, 0, log->server,
                SPS_LOGNO(0324) "SpringSessionEventLog: %s works again; %lu events were lost",
                log->target, lost);
        }
    }
    else if (__atomic_fetch_add(&log->lost, 1, __ATOMIC_RELAXED) == 0) {
        ap_log_error(APLOG_MARK, APLOG_ERR, error == EAGAIN ? 0 : error, log->server,
                     SPS_LOGNO(0325) "SpringSessionEventLog: events are being lost, as %s %s",
                     log->target, error == EAGAIN ? "does not read them" : "cannot be written");
    }
}

static void write_event(event_log_t *log, const sps_event_t *event)
{
    bool failing = __atomic_load_n(&log->lost, __ATOMIC_RELAXED) > 0;
    sps_buffer_t line = {0};

    if (apr_pool_create_unmanaged(&line.pool) != APR_SUCCESS) {
        account(log, ENOMEM);
        return;
    }
    format(event, &line);
    account(log, write_line(log->file, &line, failing ? 0 : PIPE_PATIENCE_MS));
    apr_pool_destroy(line.pool);
}

static void add_to_keeper(const sps_data_source_t *source, apr_pool_t *pconf)
{
    apr_array_header_t **logs = &source->keeper->kept_event_logs;

    *logs = *logs != NULL ? *logs : apr_array_make(pconf, 1, sizeof(event_log_t *));
    for (int i = 0; i < (*logs)->nelts; i++) {
        if (strcmp(APR_ARRAY_IDX(*logs, i, event_log_t *)->target, source->settings->event_log) ==
            0) {
            return;
        }
    }
    APR_ARRAY_PUSH(*logs, event_log_t *) = source->event_log;
}

static int open_event_logs(apr_pool_t *pconf, apr_pool_t *plog, apr_pool_t *ptemp,
                           server_rec *server)
{
    (void)plog;
    (void)ptemp;
    (void)server;
    for (sps_data_source_t *source = sps_data_sources(); source != NULL; source = source->next) {
        if (source->settings->event_log == NULL) {
            continue;
        }
        source->event_log = open_log(source->settings->event_log, source->server, pconf);
        if (source->event_log == NULL) {
            return HTTP_INTERNAL_SERVER_ERROR;
        }
        add_to_keeper(source, pconf);
    }
    return OK;
}

/* What a sweep or a listener finds concerns each host that has these sessions. */
static int log_event(server_rec *server, const sps_event_t *event)
{
    const sps_data_source_t *source = sps_data_source(server);
    const apr_array_header_t *logs = source->keeper->kept_event_logs;

    if (event->type == SPS_EVENT_EXPIRED || (source->config.store.abilities & SPS_STORE_LISTENS)) {
        for (int i = 0; logs != NULL && i < logs->nelts; i++) {
            write_event(APR_ARRAY_IDX(logs, i, event_log_t *), event);
        }
    }
    else if (source->event_log != NULL) {
        write_event(source->event_log, event);
    }
    return OK;
}

void sps_event_log_register_hooks(void)
{
    ap_hook_open_logs(open_event_logs, NULL, NULL, APR_HOOK_MIDDLE);
    APR_OPTIONAL_HOOK(spring_session, event, log_event, NULL, NULL, APR_HOOK_FIRST);
}
