/* Keeps a firewall from forgetting an idle TCP connection, and notices soon if one has. */
#ifndef SPS_KEEPALIVE_H
#define SPS_KEEPALIVE_H

#include "spring_session_base.h"

/* Probes the connection while it is idle. If the other machine acknowledges nothing for half of an
 * operation's `timeout`, the connection fails, which leaves time to try again on a new one. Does
 * nothing to a Unix socket. */
void sps_keep_alive(int socket, apr_interval_time_t timeout);

#endif
