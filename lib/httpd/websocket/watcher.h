/* A process's watch over the sessions that its tunnels were opened under. One thread asks each
 * store about all of them once a second, and ends the tunnels whose session is over. */
#ifndef SPS_WATCHER_H
#define SPS_WATCHER_H

#include <apr_ring.h>

#include "repository/repository.h"

typedef enum sps_verdict_t {
    SPS_VERDICT_LIVE,
    SPS_VERDICT_ENDED,
    SPS_VERDICT_UNKNOWN /* the store has not answered for too long */
} sps_verdict_t;

typedef struct sps_watched_t {
    sps_repository_t *repository;
    const char *id;
    int64_t ends_at; /* however busy it is; INT64_MAX if there is no such time */
    int64_t expiry;  /* as stored; the watcher keeps this and the interval up to date */
    int32_t interval;
    /* The client's. At a verdict it is shut for reading, which wakes the tunnel's thread, and soon
     * after that for writing too. If it is shared with other requests, only the latter. */
    int socket;
    bool socket_shared;

    /* The watcher's. */
    sps_verdict_t verdict;
    bool checking;            /* an answer is awaited */
    sps_deadline_t asked;     /* when the last check began */
    sps_deadline_t confirmed; /* when the last check that found it live began */
    sps_deadline_t cut_at;
    APR_RING_ENTRY(sps_watched_t) link;
} sps_watched_t;

/* Starts the thread, if this is the first. After success, call sps_watcher_remove(). */
sps_code_t sps_watcher_add(sps_watched_t *watched, sps_result_t *result);
void sps_watcher_remove(sps_watched_t *watched);

static inline sps_verdict_t sps_watcher_verdict(const sps_watched_t *watched)
{
    return __atomic_load_n(&watched->verdict, __ATOMIC_ACQUIRE);
}

/* The session's stored expiry and interval, as last seen. */
void sps_watcher_recall(const sps_watched_t *watched, int64_t *expiry, int32_t *interval);

/* Ends the thread. Call before any repository is destroyed. */
void sps_watcher_stop(void);

#endif
