/* A queue for the write lock. SQLite has none: its writers try again and again, so that with many
 * processes some never get it. Each of ours locks one byte of the log's file, on which SQLite holds
 * no lock, at the offset that the clock shows. It then waits until no earlier byte is locked. The
 * queue only gives an order: SQLite's own lock still keeps writers apart. */
#include "config.h"
#include "store/sql/sqlite/sqlite.h"

#include <fcntl.h>
#include <unistd.h>

#include <apr_strings.h>

#include "store/delegate.h"

/* Only locks that belong to an open file, and not to a process, tell threads apart. Where there are
 * none, these commands fail and nobody queues. */
#ifndef F_OFD_SETLK
#define F_OFD_GETLK (-1)
#define F_OFD_SETLK (-1)
#define F_OFD_SETLKW (-1)
#endif

typedef struct place_t {
    int log;      /* negative if it could not be opened */
    int64_t byte; /* 0 while it is not in the queue */
} place_t;

struct sps_sqlite_turns_t {
    apr_pool_t *pool;
    place_t place;
    sps_delegate_t *delegate; /* waits, as fcntl() has no deadline; NULL until it is needed */
    place_t *delegates_place; /* with a descriptor of its own for the same open file */
};

static apr_status_t close_log(void *baton)
{
    const place_t *place = baton;

    if (place->log >= 0) {
        close(place->log);
    }
    return APR_SUCCESS;
}

sps_sqlite_turns_t *sps_sqlite_turns_open(const char *path, apr_pool_t *pool)
{
    sps_sqlite_turns_t *turns = apr_palloc(pool, sizeof *turns);
    int log = open(apr_pstrcat(pool, path, "-wal", NULL), O_RDWR | O_NOFOLLOW | O_CLOEXEC);

    *turns = (sps_sqlite_turns_t){.pool = pool, .place = {.log = log}};
    apr_pool_cleanup_register(pool, &turns->place, close_log, apr_pool_cleanup_null);
    return turns;
}

static bool set_lock(int log, int command, short type, int64_t byte)
{
    return fcntl(log, command, &(struct flock){.l_type = type, .l_start = byte, .l_len = 1}) == 0;
}

/* The byte of the writer just ahead, or 0. Waiting for that one alone wakes one writer at a time.
 */
static int64_t find_ahead(const place_t *place)
{
    int64_t ahead = 0;

    while (ahead + 1 < place->byte) {
        struct flock range = {
            .l_type = F_RDLCK, .l_start = ahead + 1, .l_len = place->byte - ahead - 1};
        if (fcntl(place->log, F_OFD_GETLK, &range) != 0 || range.l_type == F_UNLCK ||
            range.l_start <= ahead) {
            break;
        }
        ahead = range.l_start;
    }
    return ahead;
}

/* The one ahead may leave before its turn. */
static void wait_in_line(void *baton)
{
    const place_t *place = baton;

    for (int64_t ahead;
         (ahead = find_ahead(place)) != 0 && set_lock(place->log, F_OFD_SETLKW, F_RDLCK, ahead);) {
        set_lock(place->log, F_OFD_SETLK, F_UNLCK, ahead);
    }
}

static bool start_delegate(sps_sqlite_turns_t *turns)
{
    sps_result_t result;

    if (sps_delegate_start(&turns->delegate, turns->pool, &result) != SPS_OK) {
        return false;
    }
    apr_pool_t *pool = sps_delegate_pool(turns->delegate);
    turns->delegates_place = apr_palloc(pool, sizeof(place_t));
    turns->delegates_place->log = fcntl(turns->place.log, F_DUPFD_CLOEXEC, 0);
    apr_pool_cleanup_register(pool, turns->delegates_place, close_log, apr_pool_cleanup_null);
    return true;
}

bool sps_sqlite_turn_take(sps_sqlite_turns_t *turns, sps_deadline_t deadline)
{
    place_t *place = &turns->place;

    place->byte = sps_deadline_in(0);
    if (!set_lock(place->log, F_OFD_SETLK, F_WRLCK, place->byte) || find_ahead(place) == 0 ||
        (turns->delegate == NULL && !start_delegate(turns))) {
        return true;
    }
    turns->delegates_place->byte = place->byte;
    if (sps_delegate_call(turns->delegate, wait_in_line, turns->delegates_place, deadline)) {
        return true;
    }
    sps_sqlite_turn_end(turns);
    return false;
}

void sps_sqlite_turn_end(sps_sqlite_turns_t *turns)
{
    if (turns->place.byte != 0) {
        set_lock(turns->place.log, F_OFD_SETLK, F_UNLCK, turns->place.byte);
    }
    turns->place.byte = 0;
}
