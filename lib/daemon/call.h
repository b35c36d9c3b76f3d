/* One operation as a child sends it to the daemon, and what it makes of the answer. */
#ifndef SPS_DAEMON_CALL_H
#define SPS_DAEMON_CALL_H

#include "daemon/endpoint.h"
#include "repository/target.h"

/* Sends on the channel, which is opened first if it is closed, and anew if the daemon has changed.
 */
sps_code_t sps_call_send(const sps_endpoint_t *endpoint, sps_channel_t *channel, uint32_t type,
                         const sps_writer_t *body, sps_deadline_t deadline, sps_result_t *result);

/* The message for an operation that has to be answered by `deadline`. */
sps_writer_t sps_call_write(const sps_target_t *target, const sps_op_t *op, sps_deadline_t deadline,
                            apr_pool_t *pool);

/* False, with the failure in the reply, if the frame is no reply to such an operation. */
bool sps_call_read(sps_frame_t *frame, sps_op_kind_t kind, sps_reply_t *reply, apr_pool_t *pool);

#endif
