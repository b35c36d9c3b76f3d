/* An operation that has been submitted, on its way to a store and back. */
#ifndef SPS_SUBMISSION_H
#define SPS_SUBMISSION_H

#include <apr_ring.h>

#include "repository/target.h"

typedef struct sps_submission_t {
    sps_target_t *target;
    sps_op_t op; /* with a deadline */
    sps_reply_t reply;
    apr_pool_t *pool;
    sps_counted_pool_t
        *memory;       /* what `pool` is; NULL if that and the operation are the caller's */
    sps_done_fn *done; /* NULL once it has been called, or is about to be */
    void *baton;

    /* From its last turn at the store. */
    bool advanced;      /* sessions were ended, so if it is still pending, it is not for a lock */
    apr_size_t largest; /* of the sessions that were loaded */

    /* For whoever keeps it waiting. */
    sps_deadline_t turn; /* since when */
    uint32_t serial;     /* on its way to another process */
    bool queued;
    bool repeated;
    int lockouts; /* how often it found its session locked */
    APR_RING_ENTRY(sps_submission_t) in_line;
    APR_RING_ENTRY(sps_submission_t) by_deadline;
} sps_submission_t;

typedef APR_RING_HEAD(sps_submissions_t, sps_submission_t) sps_submissions_t;

/* The first, after NULL; and NULL after the last. */
static inline sps_submission_t *sps_submissions_next(sps_submissions_t *line,
                                                     const sps_submission_t *submission)
{
    sps_submission_t *next =
        submission != NULL ? APR_RING_NEXT(submission, in_line) : APR_RING_FIRST(line);
    return next != APR_RING_SENTINEL(line, sps_submission_t, in_line) ? next : NULL;
}

/* Copies the operation, since the store may still be at work when the caller has timed out. */
sps_submission_t *sps_submission_create(sps_target_t *target, const sps_op_t *op, sps_done_fn *done,
                                        void *baton);
void sps_submission_destroy(sps_submission_t *submission);

/* How many items it adds to a batch. */
int sps_submission_items(const sps_submission_t *submission);

/* The bytes of the values. */
apr_size_t sps_attributes_size(const apr_array_header_t *attributes);

#endif
