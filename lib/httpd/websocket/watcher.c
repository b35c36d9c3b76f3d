/* The watcher's thread, and the list of tunnels that it shares with theirs. */
#include "config.h"
#include "httpd/websocket/watcher.h"

#include <sys/socket.h>

#include <apr_hash.h>
#include <apr_strings.h>

#include "httpd/config/log.h"
#include "session/session.h"
#include "base/thread.h"

#define CHECK_INTERVAL apr_time_from_sec(1)
#define TIME_TO_STOP apr_time_from_sec(1)
#define WARNING_INTERVAL apr_time_from_sec(60)

/* With a second tick, these add up to less than the five seconds that we promise. */
#define TICK apr_time_from_msec(200)
#define DOUBT_MAX apr_time_from_sec(4)
#define TIME_TO_SAY_GOODBYE apr_time_from_msec(300)

/* Static, since an answer may come after the thread has been stopped. */
static struct {
    pthread_mutex_t mutex;
    pthread_cond_t changed;
    pthread_t thread;
    bool running;
    bool stopping;
    sps_deadline_t next_warning;
    APR_RING_HEAD(watched_ring_t, sps_watched_t) all;
} watcher = {.mutex = PTHREAD_MUTEX_INITIALIZER};

/* One question to one store. */
typedef struct check_t {
    apr_pool_t *pool;
    sps_repository_t *repository;
    sps_deadline_t asked;
    apr_array_header_t *ids;
} check_t;

/* The first, after NULL; and NULL after the last. */
static sps_watched_t *next_of(const sps_watched_t *watched)
{
    sps_watched_t *next =
        watched != NULL ? APR_RING_NEXT(watched, link) : APR_RING_FIRST(&watcher.all);
    return next != APR_RING_SENTINEL(&watcher.all, sps_watched_t, link) ? next : NULL;
}

static void pass_verdict(sps_watched_t *watched, sps_verdict_t verdict)
{
    if (watched->verdict != SPS_VERDICT_LIVE) {
        return;
    }
    __atomic_store_n(&watched->verdict, verdict, __ATOMIC_RELEASE);
    watched->cut_at = sps_deadline_in(TIME_TO_SAY_GOODBYE);
    if (!watched->socket_shared) {
        shutdown(watched->socket, SHUT_RD);
    }
}

/* The records by id, less those that Spring Security has marked as ended. */
static apr_hash_t *index_live(const apr_array_header_t *records, apr_pool_t *pool)
{
    static const sps_session_rules_t rules = SPS_SESSION_RULES_DEFAULT;
    apr_hash_t *live = apr_hash_make(pool);

    for (int i = 0; i < records->nelts; i++) {
        const sps_record_t *record = APR_ARRAY_IDX(records, i, sps_record_t *);
        if (!sps_session_force_expired(sps_session_open(&rules, record, pool))) {
            apr_hash_set(live, record->id, APR_HASH_KEY_STRING, record);
        }
    }
    return live;
}

static void judge(sps_watched_t *watched, const sps_record_t *record)
{
    if (record == NULL) {
        pass_verdict(watched, SPS_VERDICT_ENDED);
        return;
    }
    watched->confirmed = watched->asked;
    watched->expiry = sps_expiry(record->last_access, record->interval);
    watched->interval = record->interval;
}

static void take_answer(void *baton, const sps_reply_t *reply)
{
    const check_t *check = baton;
    apr_hash_t *live =
        reply->result.code == SPS_OK ? index_live(reply->records, check->pool) : NULL;

    pthread_mutex_lock(&watcher.mutex);
    for (sps_watched_t *watched = next_of(NULL); watched != NULL; watched = next_of(watched)) {
        if (!watched->checking || watched->repository != check->repository ||
            watched->asked != check->asked) {
            continue;
        }
        if (live != NULL) {
            judge(watched, apr_hash_get(live, watched->id, APR_HASH_KEY_STRING));
        }
        watched->checking = false;
    }
    pthread_mutex_unlock(&watcher.mutex);
    apr_pool_destroy(check->pool);
}

static bool is_due(const sps_watched_t *watched, sps_deadline_t now)
{
    return watched->verdict == SPS_VERDICT_LIVE && !watched->checking && watched->asked < now;
}

/* Gathers all that are due from one store. NULL if none is. */
static check_t *gather(sps_deadline_t now)
{
    check_t *check = NULL;
    apr_hash_t *seen = NULL;

    for (sps_watched_t *watched = next_of(NULL); watched != NULL; watched = next_of(watched)) {
        if (!is_due(watched, now) || (check != NULL && watched->repository != check->repository)) {
            continue;
        }
        if (check == NULL) {
            apr_pool_t *pool = sps_shared_pool_create();
            check = apr_palloc(pool, sizeof *check);
            *check = (check_t){pool, watched->repository, now,
                               apr_array_make(pool, 8, sizeof(const char *))};
            seen = apr_hash_make(pool);
        }
        watched->asked = now;
        watched->checking = true;
        if (apr_hash_get(seen, watched->id, APR_HASH_KEY_STRING) == NULL) {
            apr_hash_set(seen, watched->id, APR_HASH_KEY_STRING, watched);
            APR_ARRAY_PUSH(check->ids, const char *) = apr_pstrdup(check->pool, watched->id);
        }
    }
    return check;
}

/* Does not wait for answers, so a store that hangs delays no other store's tunnels. */
static void ask_stores(sps_deadline_t now)
{
    check_t *check = NULL;

    while ((check = gather(now)) != NULL) {
        sps_op_t op = {.kind = SPS_OP_LOAD,
                       .ids = (const char **)check->ids->elts,
                       .count = check->ids->nelts};
        pthread_mutex_unlock(&watcher.mutex);
        sps_repository_submit(check->repository, &op, take_answer, check);
        pthread_mutex_lock(&watcher.mutex);
    }
}

static void warn_of_doubt(const sps_watched_t *watched, sps_deadline_t now)
{
    const sps_store_config_t *store = sps_repository_config(watched->repository)->given;

    if (now >= watcher.next_warning) {
        watcher.next_warning = now + WARNING_INTERVAL;
        sps_log(&store->log, SPS_LOG_WARNING,
                SPS_LOGNO(0343) "session store %s: closing tunnels, whose sessions have not been "
                                "confirmed for %d "
                                "seconds",
                store->url.shown, (int)apr_time_sec(DOUBT_MAX));
    }
}

static void watch_clocks(sps_deadline_t now)
{
    int64_t time = sps_now_ms();

    for (sps_watched_t *watched = next_of(NULL); watched != NULL; watched = next_of(watched)) {
        if (watched->verdict != SPS_VERDICT_LIVE) {
            if (now >= watched->cut_at) {
                shutdown(watched->socket, SHUT_RDWR);
                watched->cut_at = SPS_NEVER;
            }
        }
        else if (time >= watched->ends_at) {
            pass_verdict(watched, SPS_VERDICT_ENDED);
        }
        else if (now - watched->confirmed >= DOUBT_MAX) {
            pass_verdict(watched, SPS_VERDICT_UNKNOWN);
            warn_of_doubt(watched, now);
        }
    }
}

static void *run(void *unused)
{
    sps_deadline_t next_check = 0;

    pthread_mutex_lock(&watcher.mutex);
    while (!watcher.stopping) {
        sps_deadline_t now = sps_deadline_in(0);
        watch_clocks(now);
        if (now >= next_check) {
            next_check = now + CHECK_INTERVAL;
            ask_stores(now);
            continue; /* the lock was let go, so look again before waiting */
        }
        bool idle = APR_RING_EMPTY(&watcher.all, sps_watched_t, link);
        sps_condition_wait(&watcher.changed, &watcher.mutex, idle ? SPS_NEVER : now + TICK);
    }
    pthread_mutex_unlock(&watcher.mutex);
    return unused;
}

static sps_code_t start(sps_result_t *result)
{
    APR_RING_INIT(&watcher.all, sps_watched_t, link);
    sps_condition_init(&watcher.changed);
    watcher.running = sps_thread_start(&watcher.thread, run, NULL, result) == SPS_OK;
    return watcher.running ? SPS_OK : result->code;
}

/* For httpd's threads. Under prefork a signal handler ends the tunnel and stops the watcher. */
static void enter(sigset_t *signals)
{
    sps_signals_hold(signals);
    pthread_mutex_lock(&watcher.mutex);
}

static void leave(const sigset_t *signals)
{
    pthread_mutex_unlock(&watcher.mutex);
    sps_signals_restore(signals);
}

sps_code_t sps_watcher_add(sps_watched_t *watched, sps_result_t *result)
{
    sigset_t signals;

    enter(&signals);
    sps_code_t code = watcher.running ? SPS_OK : start(result);
    if (code == SPS_OK) {
        if (APR_RING_EMPTY(&watcher.all, sps_watched_t, link)) {
            pthread_cond_signal(&watcher.changed);
        }
        watched->confirmed = watched->asked = sps_deadline_in(0);
        APR_RING_INSERT_TAIL(&watcher.all, watched, sps_watched_t, link);
    }
    leave(&signals);
    return code;
}

void sps_watcher_remove(sps_watched_t *watched)
{
    sigset_t signals;

    enter(&signals);
    APR_RING_REMOVE(watched, link);
    leave(&signals);
}

void sps_watcher_recall(const sps_watched_t *watched, int64_t *expiry, int32_t *interval)
{
    sigset_t signals;

    enter(&signals);
    *expiry = watched->expiry;
    *interval = watched->interval;
    leave(&signals);
}

void sps_watcher_stop(void)
{
    sigset_t signals;

    enter(&signals);
    bool running = watcher.running && !watcher.stopping;
    watcher.stopping = true;
    if (running) {
        pthread_cond_signal(&watcher.changed);
    }
    leave(&signals);
    if (running) {
        sps_thread_join(watcher.thread, sps_deadline_in(TIME_TO_STOP));
    }
}
