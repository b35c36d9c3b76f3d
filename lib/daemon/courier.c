/* The courier has one channel, on which answers come in any order. */
#include "config.h"
#include "daemon/courier.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/thread.h"
#include "daemon/call.h"
#include "daemon/protocol.h"
#include "repository/submission.h"

struct sps_courier_t {
    const sps_endpoint_t *endpoint;
    pthread_t thread;
    int bell;

    /* The thread's. */
    sps_channel_t channel;
    sps_counted_pool_t *incoming; /* for the answer that is being read */
    sps_submissions_t sent;
    uint32_t serial;

    pthread_mutex_t mutex; /* guards all below */
    sps_submissions_t unsent;
    bool running;
    bool stopping;
};

static void finish(sps_submission_t *submission)
{
    submission->done(submission->baton, &submission->reply);
    sps_submission_destroy(submission);
}

static void fail(sps_submission_t *submission, const sps_result_t *failure)
{
    submission->reply.result = *failure;
    sps_target_account(submission->target, submission->op.kind, failure);
    finish(submission);
}

/* All that were sent have lost their answers. Reads are sent once more. */
static void lose_channel(sps_courier_t *courier, const sps_result_t *failure)
{
    sps_submission_t *submission = NULL;

    sps_channel_close(&courier->channel);
    while ((submission = sps_submissions_next(&courier->sent, NULL)) != NULL) {
        APR_RING_REMOVE(submission, in_line);
        if (submission->repeated || !sps_op_repeatable(&submission->op)) {
            fail(submission, failure);
            continue;
        }
        submission->repeated = true;
        pthread_mutex_lock(&courier->mutex);
        APR_RING_INSERT_TAIL(&courier->unsent, submission, sps_submission_t, in_line);
        pthread_mutex_unlock(&courier->mutex);
    }
}

static sps_deadline_t first_deadline(sps_courier_t *courier, sps_deadline_t latest)
{
    for (const sps_submission_t *each = sps_submissions_next(&courier->sent, NULL); each != NULL;
         each = sps_submissions_next(&courier->sent, each)) {
        latest = each->op.deadline < latest ? each->op.deadline : latest;
    }
    return latest;
}

static void send_one(sps_courier_t *courier, sps_submission_t *submission)
{
    sps_deadline_t deadline = submission->op.deadline;
    sps_writer_t body =
        sps_call_write(submission->target, &submission->op, deadline, submission->pool);
    sps_result_t result;

    submission->serial = ++courier->serial;
    if ((courier->channel.fd >= 0 ||
         sps_endpoint_connect(courier->endpoint, &courier->channel, deadline, submission->pool,
                              &result) == SPS_OK) &&
        sps_channel_send_numbered(&courier->channel, SPS_MESSAGE_OPERATION, submission->serial,
                                  &body, first_deadline(courier, deadline), &result) == SPS_OK) {
        APR_RING_INSERT_TAIL(&courier->sent, submission, sps_submission_t, in_line);
        return;
    }
    fail(submission, &result);
    lose_channel(courier, &result);
}

/* The answer to one that has timed out finds nobody. */
static void deliver(sps_courier_t *courier, sps_frame_t *frame)
{
    sps_submission_t *submission = sps_submissions_next(&courier->sent, NULL);

    while (submission != NULL && submission->serial != frame->serial) {
        submission = sps_submissions_next(&courier->sent, submission);
    }
    if (submission == NULL) {
        sps_counted_pool_release(courier->incoming);
    }
    else {
        APR_RING_REMOVE(submission, in_line);
        sps_counted_pool_pass(courier->incoming, submission->pool);
        sps_call_read(frame, submission->op.kind, &submission->reply, submission->pool);
        submission->reply.memory = submission->memory;
        finish(submission);
    }
    courier->incoming = sps_counted_pool_create();
}

static void receive(sps_courier_t *courier)
{
    sps_result_t result;
    sps_frame_t frame;

    if (sps_failed(sps_channel_fill(&courier->channel, &result))) {
        lose_channel(courier, &result);
        return;
    }
    while (sps_channel_take(&courier->channel, &frame, courier->incoming->pool, &result) ==
           SPS_OK) {
        deliver(courier, &frame);
    }
}

static void expire(sps_courier_t *courier)
{
    static const sps_result_t late = {SPS_E_TIMEOUT, SPS_CHANNEL_LATE};
    sps_deadline_t now = sps_deadline_in(0);

    for (sps_submission_t *each = sps_submissions_next(&courier->sent, NULL), *after = NULL;
         each != NULL; each = after) {
        after = sps_submissions_next(&courier->sent, each);
        if (each->op.deadline <= now) {
            APR_RING_REMOVE(each, in_line);
            fail(each, &late);
        }
    }
}

/* Looks at the channel even when there is more to send, so that a closed one is noticed first. */
static void await(sps_courier_t *courier, bool more_to_send)
{
    struct pollfd wanted[] = {{.fd = courier->channel.fd, .events = POLLIN},
                              {.fd = courier->bell, .events = POLLIN}};
    sps_deadline_t until = first_deadline(courier, more_to_send ? 0 : SPS_NEVER);
    eventfd_t rings = 0;

    poll(wanted, 2, until == SPS_NEVER ? -1 : sps_deadline_left_ms(until));
    if (wanted[1].revents != 0) {
        eventfd_read(courier->bell, &rings);
    }
    if (wanted[0].revents != 0) {
        receive(courier);
    }
    expire(courier);
}

/* False when there is nothing left to do, ever. */
static bool step(sps_courier_t *courier)
{
    pthread_mutex_lock(&courier->mutex);
    sps_submission_t *next = sps_submissions_next(&courier->unsent, NULL);
    bool stopping = courier->stopping;
    if (next != NULL) {
        APR_RING_REMOVE(next, in_line);
    }
    pthread_mutex_unlock(&courier->mutex);

    if (next == NULL && stopping && sps_submissions_next(&courier->sent, NULL) == NULL) {
        return false;
    }
    await(courier, next != NULL);
    if (next != NULL) {
        send_one(courier, next);
    }
    return true;
}

static void *courier_main(void *argument)
{
    sps_courier_t *courier = argument;

    courier->incoming = sps_counted_pool_create();
    while (step(courier)) {
    }
    sps_channel_close(&courier->channel);
    sps_counted_pool_release(courier->incoming);
    return NULL;
}

sps_courier_t *sps_courier_create(const sps_endpoint_t *endpoint, apr_pool_t *pool)
{
    sps_courier_t *courier = apr_palloc(pool, sizeof *courier);

    *courier = (sps_courier_t){.endpoint = endpoint, .bell = -1, .channel = SPS_CHANNEL_CLOSED};
    pthread_mutex_init(&courier->mutex, NULL);
    APR_RING_INIT(&courier->sent, sps_submission_t, in_line);
    APR_RING_INIT(&courier->unsent, sps_submission_t, in_line);
    return courier;
}

static sps_code_t start(sps_courier_t *courier, sps_result_t *result)
{
    if (courier->stopping) {
        return sps_fail(result, SPS_E_UNAVAILABLE, "this process is stopping");
    }
    if (courier->running) {
        return SPS_OK;
    }
    courier->bell = courier->bell >= 0 ? courier->bell : eventfd(0, EFD_CLOEXEC);
    if (courier->bell < 0) {
        return sps_fail(result, SPS_E_UNAVAILABLE, "this process has no file descriptors left");
    }
    courier->running = sps_thread_start(&courier->thread, courier_main, courier, result) == SPS_OK;
    return courier->running ? SPS_OK : result->code;
}

void sps_courier_submit(sps_courier_t *courier, sps_target_t *target, const sps_op_t *op,
                        sps_done_fn *done, void *baton)
{
    sps_submission_t *submission = sps_submission_create(target, op, done, baton);
    sps_result_t result;

    pthread_mutex_lock(&courier->mutex);
    sps_code_t code = start(courier, &result);
    if (code == SPS_OK) {
        APR_RING_INSERT_TAIL(&courier->unsent, submission, sps_submission_t, in_line);
        eventfd_write(courier->bell, 1);
    }
    pthread_mutex_unlock(&courier->mutex);
    if (code != SPS_OK) {
        fail(submission, &result);
    }
}

void sps_courier_stop(sps_courier_t *courier)
{
    pthread_mutex_lock(&courier->mutex);
    bool running = courier->running && !courier->stopping;
    courier->stopping = true;
    pthread_mutex_unlock(&courier->mutex);
    if (running) {
        eventfd_write(courier->bell, 1);
        pthread_join(courier->thread, NULL);
        close(courier->bell);
    }
}
