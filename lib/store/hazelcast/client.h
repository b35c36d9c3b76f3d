/* One connection to one member, which forwards each request to the member that owns its key.
 *
 * Work is done by tasks. A task queues calls and names its next step, which runs once they have all
 * been answered. The calls of all tasks share the wire, and no task waits for another. */
#ifndef SPS_HZ_CLIENT_H
#define SPS_HZ_CLIENT_H

#include "store/hazelcast/cluster.h"
#include "store/hazelcast/wire.h"
#include "store/net/net.h"

#define SPS_HZ_NO_PARTITION (-1)

typedef void sps_hz_event_fn(void *baton, sps_hz_message_t *event);

typedef struct sps_hz_client_t {
    sps_hz_cluster_t *cluster;
    int member; /* its place in the URL */
    sps_net_t *net;
    int32_t partitions;

    apr_pool_t *buffers;
    sps_buffer_t out, in;
    apr_size_t taken, scanned; /* of `in`: the messages handled, and the frames of the next */
    sps_deadline_t last_sent, last_heard;

    int64_t serial;            /* the last correlation id */
    apr_array_header_t *calls; /* of sps_hz_call_t *: this batch's, ending with that id */
    int awaited, answered;
    int64_t owners; /* of locks, so far */

    sps_hz_event_fn *on_event; /* set while listening */
    void *event_baton;
    bool subscribed;
} sps_hz_client_t;

typedef struct sps_hz_task_t sps_hz_task_t;
typedef void sps_hz_step_fn(void *baton);

struct sps_hz_task_t {
    sps_hz_client_t *client;
    apr_pool_t *pool;     /* for its calls and their replies */
    sps_hz_step_fn *next; /* may be NULL */
    void *baton;
    int awaited;
};

typedef struct sps_hz_call_t {
    sps_hz_task_t *task;
    int32_t type;
    int order; /* 0 until it is answered; then higher for later replies */
    sps_hz_message_t reply;
} sps_hz_call_t;

/* Connects to the first member that answers, starting with the one that did last. */
sps_code_t sps_hz_client_connect(sps_hz_cluster_t *cluster, sps_deadline_t deadline,
                                 sps_hz_client_t **client, apr_pool_t *pool, sps_result_t *result);

/* Has it work on another map of the same members. */
void sps_hz_client_serve(sps_hz_client_t *client, sps_hz_cluster_t *cluster);

bool sps_hz_client_usable(const sps_hz_client_t *client);

/* Starts a batch, whose bookkeeping is in `pool`. Late replies to earlier batches are dropped. */
void sps_hz_client_begin(sps_hz_client_t *client, apr_pool_t *pool);

/* Queues a call. The caller adds its parameters to `request`, and ends that. */
sps_hz_call_t *sps_hz_call(sps_hz_task_t *task, int32_t type, int32_t partition,
                           sps_hz_request_t *request);

/* Runs the tasks until no call is unanswered. After a failure the connection is of no use. */
sps_code_t sps_hz_client_run(sps_hz_client_t *client, sps_deadline_t deadline,
                             sps_result_t *result);

/* Hands events to `on_event` until `until`, and exchanges heartbeats. */
sps_code_t sps_hz_client_idle(sps_hz_client_t *client, sps_deadline_t until, apr_pool_t *pool,
                              sps_result_t *result);

/* What an answered call brought: each fails with the member's error, if that is what it was. They
 * leave `result` alone otherwise. */
sps_code_t sps_hz_call_check(const sps_hz_call_t *call, sps_result_t *result);
sps_code_t sps_hz_call_number(const sps_hz_call_t *call, int size, int64_t *number,
                              sps_result_t *result);
sps_code_t sps_hz_call_data(const sps_hz_call_t *call, sps_bytes_t *data, sps_result_t *result);
sps_code_t sps_hz_call_list(const sps_hz_call_t *call, apr_array_header_t **list,
                            sps_result_t *result);

#endif
