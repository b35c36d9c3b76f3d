/* A process's way to one store. Operations from all threads go through one queue, and whatever has
 * queued while the connections were busy leaves as one batch. Everything here is thread-safe. */
#ifndef SPS_REPOSITORY_H
#define SPS_REPOSITORY_H

#include "repository/stats.h"
#include "spring_session_store.h"

typedef struct sps_repository_t sps_repository_t;

typedef struct sps_repository_config_t {
    const sps_store_provider_t *provider;
    sps_store_t store;               /* from provider->configure() */
    const sps_store_config_t *given; /* what that was given: timeout, serializer, log */
    int connections;                 /* at most; each is opened when first needed */
    sps_stats_t *stats;              /* may be NULL, or in shared memory */
    sps_event_fn *on_event;          /* may be NULL; runs on the repository's threads */
    void *event_baton;
} sps_repository_config_t;

typedef enum sps_op_kind_t {
    SPS_OP_LOAD, /* ids, count  -> records: the live ones among them, in that order */
    SPS_OP_SAVE, /* change      -> SPS_ABSENT if the session is gone; ended: what the cap evicted */
    SPS_OP_TOUCH,  /* touches, count */
    SPS_OP_DELETE, /* ids, count  -> ended: those that were there */
    SPS_OP_FIND,   /* principal   -> records: live ones, oldest first */
    SPS_OP_SWEEP,  /* count       -> ended: at most that many */
    SPS_OP_COUNT,  /*             -> counts */
    SPS_OP_SCHEMA, /* action      -> findings */
    SPS_OP_LIST,   /* page        -> records: the live ones of that page; next */
    SPS_OP_USERS,  /* page        -> users; next */
    SPS_OP_KINDS
} sps_op_kind_t;

/* Copied when submitted. */
typedef struct sps_op_t {
    sps_op_kind_t kind;
    int count;
    const char *const *ids;
    const sps_touch_t *touches;
    const sps_change_t *change;
    const char *principal;
    sps_schema_action_t action;
    sps_page_t page; /* `now` and `next` are not read */
    bool expired;    /* of a delete: the event is that the session expired */
} sps_op_t;

/* The arrays that the kind names are there with SPS_OK, and may be empty. */
typedef struct sps_reply_t {
    apr_array_header_t *records;  /* of sps_record_t * */
    apr_array_header_t *ended;    /* of sps_ended_t */
    apr_array_header_t *findings; /* of sps_finding_t */
    apr_array_header_t *users;    /* of sps_user_t */
    const char *next;             /* the `after` of the next page; NULL after the last */
    sps_counts_t counts;
    sps_result_t result; /* last, for job.c */
} sps_reply_t;

/* Called exactly once, by the deadline, on any thread and perhaps before the submit returns. The
 * reply lives only for the call. It may submit, but must not wait for the repository. */
typedef void sps_done_fn(void *baton, const sps_reply_t *reply);

/* Call after any fork. Contacts nothing. Destroying `pool` stops the repository. */
sps_code_t sps_repository_create(const sps_repository_config_t *config,
                                 sps_repository_t **repository, apr_pool_t *pool,
                                 sps_result_t *result);

/* Stores the touches that wait, finishes what is queued and ends the threads. Later operations
 * fail. */
void sps_repository_stop(sps_repository_t *repository);

const sps_repository_config_t *sps_repository_config(const sps_repository_t *repository);

/* A pool for work that moves between threads. The caller destroys it. */
apr_pool_t *sps_repository_new_pool(sps_repository_t *repository);

void sps_repository_submit(sps_repository_t *repository, const sps_op_t *op, sps_done_fn *done,
                           void *baton);

/* Submits and waits. The reply's contents live as long as `pool`. */
sps_code_t sps_repository_run(sps_repository_t *repository, const sps_op_t *op, sps_reply_t *reply,
                              apr_pool_t *pool);

/* Stores a last access within `delay`, merged with others. False if the caller has to store it:
 * there is no room to keep it, or the store is local and there is nothing to gain. */
bool sps_repository_touch_later(sps_repository_t *repository, const char *id, int64_t last_access,
                                apr_interval_time_t delay);

/* Starts reporting the events of a store with SPS_STORE_LISTENS. For one process of a server. */
void sps_repository_listen(sps_repository_t *repository);

#endif
