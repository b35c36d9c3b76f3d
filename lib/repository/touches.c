#include "config.h"
#include "repository/touches.h"

#include <string.h>

#include <apr_hash.h>

#include "repository/thread.h"

#define CAPACITY 16384 /* sessions; about 100 bytes each */
#define NEARLY_FULL (CAPACITY / 4 * 3)
#define BATCH 256
#define RETRY_PAUSE apr_time_from_msec(500)

typedef struct entry_t {
    struct entry_t *next;
    int64_t last_access;
    char id[SPS_ID_MAX + 1];
} entry_t;

struct sps_touches_t {
    sps_repository_t *repository;
    pthread_t thread;
    apr_pool_t *scratch;

    pthread_mutex_t mutex; /* guards all below */
    pthread_cond_t wake;
    apr_pool_t *pool;
    apr_hash_t *by_id;
    entry_t *first; /* in order of arrival */
    entry_t **last;
    entry_t *spare;
    int count;
    sps_deadline_t due; /* of the most urgent; all go out with it */
    bool stopping;
};

static void keep(sps_touches_t *touches, const char *id, int64_t last_access)
{
    entry_t *entry = apr_hash_get(touches->by_id, id, APR_HASH_KEY_STRING);

    if (entry != NULL) {
        entry->last_access = last_access > entry->last_access ? last_access : entry->last_access;
        return;
    }
    entry = touches->spare != NULL ? touches->spare : apr_pcalloc(touches->pool, sizeof *entry);
    touches->spare = entry->next;
    *entry = (entry_t){.last_access = last_access};
    memcpy(entry->id, id, strlen(id) + 1);
    apr_hash_set(touches->by_id, entry->id, APR_HASH_KEY_STRING, entry);
    *touches->last = entry;
    touches->last = &entry->next;
    touches->count++;
}

static void take(sps_touches_t *touches, entry_t *copy)
{
    entry_t *entry = touches->first;

    *copy = *entry;
    apr_hash_set(touches->by_id, entry->id, APR_HASH_KEY_STRING, NULL);
    touches->first = entry->next;
    if (touches->first == NULL) {
        touches->last = &touches->first;
    }
    entry->next = touches->spare;
    touches->spare = entry;
    touches->count--;
}

/* Lets go of the mutex meanwhile. What was not stored is kept for another try. */
static bool write_batch(sps_touches_t *touches, int count)
{
    entry_t *entries = apr_palloc(touches->scratch, (apr_size_t)count * sizeof *entries);
    sps_touch_t *items = apr_palloc(touches->scratch, (apr_size_t)count * sizeof *items);
    sps_op_t op = {.kind = SPS_OP_TOUCH, .touches = items, .count = count};
    sps_reply_t reply;

    for (int i = 0; i < count; i++) {
        take(touches, &entries[i]);
        items[i] = (sps_touch_t){.id = entries[i].id, .last_access = entries[i].last_access};
    }
    pthread_mutex_unlock(&touches->mutex);
    bool stored = sps_repository_run(touches->repository, &op, &reply, touches->scratch) == SPS_OK;
    pthread_mutex_lock(&touches->mutex);

    for (int i = 0; i < count && !stored; i++) {
        keep(touches, entries[i].id, entries[i].last_access);
    }
    apr_pool_clear(touches->scratch);
    return stored;
}

/* Writes those that wait now; later ones set a new time. */
static bool write_all(sps_touches_t *touches)
{
    touches->due = SPS_NEVER;
    for (int left = touches->count; left > 0; left -= BATCH) {
        if (!write_batch(touches, left < BATCH ? left : BATCH)) {
            touches->due = sps_deadline_in(RETRY_PAUSE);
            return false;
        }
    }
    return true;
}

static void *touches_main(void *argument)
{
    sps_touches_t *touches = argument;
    bool failing = false;

    pthread_mutex_lock(&touches->mutex);
    while (!touches->stopping) {
        if (sps_deadline_in(0) >= touches->due || (touches->count >= NEARLY_FULL && !failing)) {
            failing = !write_all(touches);
        }
        else {
            sps_condition_wait(&touches->wake, &touches->mutex, touches->due);
        }
    }
    write_all(touches);
    pthread_mutex_unlock(&touches->mutex);
    return NULL;
}

bool sps_touches_add(sps_touches_t *touches, const char *id, int64_t last_access,
                     apr_interval_time_t delay)
{
    /* Early, to leave time for the writing. */
    sps_deadline_t due = sps_deadline_in(delay / 4 * 3);

    pthread_mutex_lock(&touches->mutex);
    bool taken = !touches->stopping && touches->count < CAPACITY && strlen(id) <= SPS_ID_MAX;
    if (taken) {
        keep(touches, id, last_access);
        if (due < touches->due || touches->count == NEARLY_FULL) {
            touches->due = due < touches->due ? due : touches->due;
            pthread_cond_signal(&touches->wake);
        }
    }
    pthread_mutex_unlock(&touches->mutex);
    return taken;
}

sps_code_t sps_touches_start(sps_repository_t *repository, sps_touches_t **started,
                             apr_pool_t *pool, sps_result_t *result)
{
    sps_touches_t *touches = apr_palloc(pool, sizeof *touches);

    *touches = (sps_touches_t){.repository = repository, .last = &touches->first, .due = SPS_NEVER};
    apr_pool_create(&touches->pool, pool);
    apr_pool_create(&touches->scratch, pool);
    touches->by_id = apr_hash_make(touches->pool);
    pthread_mutex_init(&touches->mutex, NULL);
    sps_condition_init(&touches->wake);
    if (sps_thread_start(&touches->thread, touches_main, touches, result) != SPS_OK) {
        return result->code;
    }
    *started = touches;
    return SPS_OK;
}

bool sps_touches_stop(sps_touches_t *touches, sps_deadline_t deadline)
{
    if (!sps_mutex_lock_by(&touches->mutex, deadline)) {
        return false;
    }
    touches->stopping = true;
    pthread_cond_signal(&touches->wake);
    pthread_mutex_unlock(&touches->mutex);
    return sps_thread_join(touches->thread, deadline);
}
