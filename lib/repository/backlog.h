/* The submissions that have not been answered, and the order in which they go to the store. The
 * caller does the locking. */
#ifndef SPS_BACKLOG_H
#define SPS_BACKLOG_H

#include "repository/submission.h"

#define SPS_BATCH_MAX 128 /* submissions */

/* Each lane leaves a connection to each of the others, as far as there are enough. So a load never
 * waits behind a commit, nor a save behind a count. */
typedef enum sps_lane_t {
    SPS_LANE_LOADS,
    SPS_LANE_WRITES,
    SPS_LANE_SLOW,
    SPS_LANES
} sps_lane_t;

typedef struct sps_backlog_t {
    int connections;
    int working[SPS_LANES]; /* batches at the store */
    sps_submissions_t waiting[SPS_LANES];
    sps_submissions_t parked; /* their sessions are locked */
    sps_deadline_t unpark_at;
    sps_submissions_t unanswered; /* all of those and the ones at the store, by deadline */
} sps_backlog_t;

typedef struct sps_batch_t {
    sps_lane_t lane;
    int count;
    sps_submission_t *submissions[SPS_BATCH_MAX];
} sps_batch_t;

void sps_backlog_init(sps_backlog_t *backlog, int connections);
void sps_backlog_add(sps_backlog_t *backlog, sps_submission_t *submission);

/* The oldest whose lane has room; NULL if there is none. */
sps_submission_t *sps_backlog_next(sps_backlog_t *backlog);

/* Any that is waiting for a connection, and the one whose deadline comes first; or NULL. */
sps_submission_t *sps_backlog_any_waiting(sps_backlog_t *backlog);
sps_submission_t *sps_backlog_most_urgent(sps_backlog_t *backlog);

/* Takes what sps_backlog_next() gave, and all that can travel with it; perhaps none at all. The
 * lane is in use until sps_backlog_finish(). */
void sps_backlog_take(sps_backlog_t *backlog, const sps_submission_t *next, sps_batch_t *batch);
void sps_backlog_finish(sps_backlog_t *backlog, const sps_batch_t *batch);

/* Makes one that was taken the first of its lane. */
void sps_backlog_put_back(sps_backlog_t *backlog, sps_submission_t *submission);

/* Sets one aside that found its session locked, for longer each time. */
void sps_backlog_park(sps_backlog_t *backlog, sps_submission_t *submission);

/* Puts the parked ones back, if it is time. */
void sps_backlog_unpark(sps_backlog_t *backlog, sps_deadline_t now);

/* When a deadline passes or the parked ones go back, whichever is first. */
sps_deadline_t sps_backlog_due(sps_backlog_t *backlog);

/* Takes the right to answer a submission, and takes it out of any line. NULL if it has been
 * answered. */
sps_done_fn *sps_backlog_claim(sps_submission_t *submission);

#endif
