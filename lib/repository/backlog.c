/* Lanes, batches and the parking of what is locked. */
#include "config.h"
#include "repository/backlog.h"

#include <string.h>

#include "base/thread.h"
#include "repository/batch.h"

#define BATCH_BYTES ((apr_size_t)4 * 1024 * 1024)
#define FIRST_PAUSE apr_time_from_msec(1)
#define PAUSE_DOUBLINGS 5

static sps_lane_t lane_of(const sps_backlog_t *backlog, const sps_op_t *op)
{
    bool quick = op->kind == SPS_OP_SAVE || op->kind == SPS_OP_TOUCH ||
                 (op->kind == SPS_OP_DELETE && op->count == 1);

    if (op->kind == SPS_OP_LOAD) {
        return SPS_LANE_LOADS;
    }
    return quick || backlog->connections < SPS_LANES ? SPS_LANE_WRITES : SPS_LANE_SLOW;
}

static bool has_room(const sps_backlog_t *backlog, int lane)
{
    int most = lane == SPS_LANE_SLOW ? 1 : backlog->connections - (SPS_LANES - 1);
    return backlog->working[lane] == 0 || backlog->working[lane] < most;
}

void sps_backlog_init(sps_backlog_t *backlog, int connections)
{
    *backlog = (sps_backlog_t){.connections = connections, .unpark_at = SPS_NEVER};
    for (int lane = 0; lane < SPS_LANES; lane++) {
        APR_RING_INIT(&backlog->waiting[lane], sps_submission_t, in_line);
    }
    APR_RING_INIT(&backlog->parked, sps_submission_t, in_line);
    APR_RING_INIT(&backlog->unanswered, sps_submission_t, by_deadline);
}

void sps_backlog_add(sps_backlog_t *backlog, sps_submission_t *submission)
{
    sps_submission_t *before = APR_RING_LAST(&backlog->unanswered);

    while (before != APR_RING_SENTINEL(&backlog->unanswered, sps_submission_t, by_deadline) &&
           before->op.deadline > submission->op.deadline) {
        before = APR_RING_PREV(before, by_deadline);
    }
    APR_RING_INSERT_AFTER(before, submission, by_deadline);
    submission->turn = sps_deadline_in(0);
    submission->queued = true;
    APR_RING_INSERT_TAIL(&backlog->waiting[lane_of(backlog, &submission->op)], submission,
                         sps_submission_t, in_line);
}

sps_submission_t *sps_backlog_next(sps_backlog_t *backlog)
{
    sps_submission_t *oldest = NULL;

    for (int lane = 0; lane < SPS_LANES; lane++) {
        sps_submission_t *first = sps_submissions_next(&backlog->waiting[lane], NULL);
        if (first != NULL && has_room(backlog, lane) &&
            (oldest == NULL || first->turn < oldest->turn)) {
            oldest = first;
        }
    }
    return oldest;
}

sps_submission_t *sps_backlog_any_waiting(sps_backlog_t *backlog)
{
    sps_submission_t *found = NULL;

    for (int lane = 0; lane < SPS_LANES && found == NULL; lane++) {
        found = sps_submissions_next(&backlog->waiting[lane], NULL);
    }
    return found;
}

sps_submission_t *sps_backlog_most_urgent(sps_backlog_t *backlog)
{
    return APR_RING_EMPTY(&backlog->unanswered, sps_submission_t, by_deadline)
               ? NULL
               : APR_RING_FIRST(&backlog->unanswered);
}

static const char *only_id(const sps_op_t *op)
{
    if (op->kind == SPS_OP_SAVE) {
        return op->change->id;
    }
    return op->kind == SPS_OP_LOAD && op->count == 1 ? op->ids[0] : NULL;
}

static bool are_alike(const sps_submission_t *a, const sps_submission_t *b)
{
    return a->target == b->target && a->op.kind == b->op.kind;
}

static bool share_session(const sps_submission_t *a, const sps_submission_t *b)
{
    const char *id = only_id(&a->op);
    const char *other = only_id(&b->op);

    return are_alike(a, b) && id != NULL && other != NULL && strcmp(id, other) == 0;
}

static bool follows_parked(sps_backlog_t *backlog, const sps_submission_t *submission)
{
    const sps_submission_t *parked = sps_submissions_next(&backlog->parked, NULL);

    while (parked != NULL && !share_session(parked, submission)) {
        parked = sps_submissions_next(&backlog->parked, parked);
    }
    return parked != NULL;
}

/* A load's size is not known beforehand, so each is taken to be as large as any of late. */
static apr_size_t bytes_of(const sps_submission_t *submission)
{
    const sps_op_t *op = &submission->op;

    if (op->kind == SPS_OP_LOAD) {
        return submission->target->largest_lately * (apr_size_t)op->count;
    }
    return op->kind == SPS_OP_SAVE ? sps_attributes_size(op->change->attributes) : 0;
}

typedef struct weight_t {
    int items;
    apr_size_t bytes;
} weight_t;

/* Once one does not fit, no later one does, except a load of the session that the first loads. */
static bool fits(const sps_batch_t *batch, const sps_submission_t *submission, weight_t *weight)
{
    if (batch->count > 0 && submission->op.kind == SPS_OP_LOAD &&
        share_session(batch->submissions[0], submission)) {
        return true;
    }
    weight->items += sps_submission_items(submission);
    weight->bytes += bytes_of(submission);
    return batch->count == 0 ||
           (weight->items <= sps_batch_limit(submission->op.kind) && weight->bytes <= BATCH_BYTES);
}

void sps_backlog_take(sps_backlog_t *backlog, const sps_submission_t *next, sps_batch_t *batch)
{
    sps_submissions_t *line = &backlog->waiting[lane_of(backlog, &next->op)];
    weight_t weight = {0};

    batch->lane = lane_of(backlog, &next->op);
    batch->count = 0;
    backlog->working[batch->lane]++;
    for (sps_submission_t *each = sps_submissions_next(line, NULL), *after = NULL;
         each != NULL && batch->count < SPS_BATCH_MAX; each = after) {
        after = sps_submissions_next(line, each);
        if (follows_parked(backlog, each)) {
            APR_RING_REMOVE(each, in_line);
            APR_RING_INSERT_TAIL(&backlog->parked, each, sps_submission_t, in_line);
            each->lockouts++;
        }
        else if (are_alike(each, next) && fits(batch, each, &weight)) {
            APR_RING_REMOVE(each, in_line);
            each->queued = false;
            batch->submissions[batch->count++] = each;
        }
    }
}

void sps_backlog_finish(sps_backlog_t *backlog, const sps_batch_t *batch)
{
    backlog->working[batch->lane]--;
}

void sps_backlog_put_back(sps_backlog_t *backlog, sps_submission_t *submission)
{
    submission->turn = sps_deadline_in(0); /* the other lanes come first */
    submission->queued = true;
    APR_RING_INSERT_HEAD(&backlog->waiting[lane_of(backlog, &submission->op)], submission,
                         sps_submission_t, in_line);
}

/* All go back together, so that however many wait, they cost few round trips. */
void sps_backlog_park(sps_backlog_t *backlog, sps_submission_t *submission)
{
    int doublings = submission->lockouts < PAUSE_DOUBLINGS ? submission->lockouts : PAUSE_DOUBLINGS;
    sps_deadline_t until = sps_deadline_in(FIRST_PAUSE << doublings);

    submission->lockouts++;
    submission->queued = true;
    APR_RING_INSERT_HEAD(&backlog->parked, submission, sps_submission_t, in_line);
    backlog->unpark_at = until < backlog->unpark_at ? until : backlog->unpark_at;
}

void sps_backlog_unpark(sps_backlog_t *backlog, sps_deadline_t now)
{
    if (now < backlog->unpark_at) {
        return;
    }
    backlog->unpark_at = SPS_NEVER;
    while (sps_submissions_next(&backlog->parked, NULL) != NULL) {
        sps_submission_t *last = APR_RING_LAST(&backlog->parked);
        APR_RING_REMOVE(last, in_line);
        sps_backlog_put_back(backlog, last);
    }
}

sps_deadline_t sps_backlog_due(sps_backlog_t *backlog)
{
    const sps_submission_t *urgent = sps_backlog_most_urgent(backlog);

    return urgent != NULL && urgent->op.deadline < backlog->unpark_at ? urgent->op.deadline
                                                                      : backlog->unpark_at;
}

sps_done_fn *sps_backlog_claim(sps_submission_t *submission)
{
    sps_done_fn *done = submission->done;

    if (done != NULL) {
        APR_RING_REMOVE(submission, by_deadline);
        submission->done = NULL;
    }
    if (submission->queued) {
        APR_RING_REMOVE(submission, in_line);
        submission->queued = false;
    }
    return done;
}
