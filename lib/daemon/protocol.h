/* What httpd's children and the daemon say to each other. Both are forks of one process, so there
 * is one version. A child opens with the secret; then it may ask without waiting for earlier
 * answers. */
#ifndef SPS_PROTOCOL_H
#define SPS_PROTOCOL_H

#include "daemon/wire.h"
#include "repository/operation.h"

typedef enum sps_message_type_t {
    SPS_MESSAGE_HELLO,     /* the secret; not answered */
    SPS_MESSAGE_OPERATION, /* a repository's number, and an operation */
    SPS_MESSAGE_TOUCH, /* a repository's number, an id, a last access and a delay; not answered */
    SPS_MESSAGE_REPLY
} sps_message_type_t;

void sps_put_op(sps_writer_t *writer, const sps_op_t *op);
void sps_put_reply(sps_writer_t *writer, const sps_reply_t *reply);

/* Unless the reader has failed, the operation has all that its kind needs, and a reply with SPS_OK
 * all that `kind` promises. */
void sps_get_op(sps_reader_t *reader, sps_op_t *op, apr_pool_t *pool);
void sps_get_reply(sps_reader_t *reader, sps_op_kind_t kind, sps_reply_t *reply, apr_pool_t *pool);

#endif
