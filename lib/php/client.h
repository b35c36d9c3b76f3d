/* The extension's calls to the daemon, over one connection for each PHP process or thread. */
#ifndef SPS_PHP_CLIENT_H
#define SPS_PHP_CLIENT_H

#include "daemon/apps/protocol.h"
#include "daemon/channel.h"

typedef struct sps_client_t {
    sps_channel_t channel;
    char socket[128]; /* what the channel is open to */
    bool busy;        /* a call was cut short, as by max_execution_time */
} sps_client_t;

/* Fills in the call's ticket and deadline. The reply is allocated from `pool`, and its result also
 * says what went wrong on the way. */
sps_code_t sps_client_call(sps_client_t *client, const sps_briefing_t *briefing, sps_call_t *call,
                           sps_call_reply_t *reply, apr_pool_t *pool);

#endif
