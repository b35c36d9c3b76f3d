/* What can be asked of a store, and what comes back. */
#ifndef SPS_OPERATION_H
#define SPS_OPERATION_H

#include "repository/counted_pool.h"
#include "spring_session_store.h"

typedef enum sps_op_kind_t {
    SPS_OP_LOAD, /* ids, count  -> records: the live ones among them, in that order; expired */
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
    sps_page_t page;         /* `now` and `next` are not read */
    bool expired;            /* of a delete: the event is that the session expired */
    sps_deadline_t deadline; /* 0: the store's timeout from now. Once past, nothing is begun. */
} sps_op_t;

/* The arrays that the kind names are there with SPS_OK, and may be empty. The bytes of attributes
 * may be shared with other replies, and must not be changed. */
typedef struct sps_reply_t {
    sps_result_t result;
    apr_array_header_t *records;  /* of sps_record_t * */
    apr_array_header_t *ended;    /* of sps_ended_t */
    apr_array_header_t *findings; /* of sps_finding_t */
    apr_array_header_t *users;    /* of sps_user_t */
    const char *next;             /* the `after` of the next page; NULL after the last */
    int expired;                  /* how many ids the store still held, though they had expired */
    sps_counts_t counts;
    sps_counted_pool_t *memory; /* for sps_reply_keep() */
} sps_reply_t;

/* Called exactly once, by the deadline, on any thread and perhaps before the submit returns. The
 * reply lives only for the call. It may submit, but must not wait for the repository. */
typedef void sps_done_fn(void *baton, const sps_reply_t *reply);

/* For a caller who needs no answer. */
sps_done_fn sps_reply_ignore;

/* In an sps_done_fn: makes what the reply points to last as long as `pool`. */
void sps_reply_keep(const sps_reply_t *reply, apr_pool_t *pool);

sps_op_t sps_op_copy(const sps_op_t *op, apr_pool_t *pool);

/* Whether doing it twice does no harm. A save or a delete whose answer was lost may have been
 * committed, so its caller has to learn that the outcome is unknown. */
static inline bool sps_op_repeatable(const sps_op_t *op)
{
    return op->kind != SPS_OP_SAVE && op->kind != SPS_OP_DELETE && op->kind != SPS_OP_SCHEMA;
}

#endif
