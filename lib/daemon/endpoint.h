/* Where the daemon listens for httpd's children, and how each side knows the other. The parent
 * makes it, and both inherit it. The socket has an abstract name, so it needs no directory. */
#ifndef SPS_ENDPOINT_H
#define SPS_ENDPOINT_H

#include <sys/types.h>

#include "daemon/channel.h"

#define SPS_SECRET_SIZE 32

typedef struct sps_endpoint_t {
    char address[64];
    int listener; /* non-blocking */
    pid_t maker;
    uid_t user;    /* who may connect, beside root */
    bool any_user; /* children change their user, as under mpm-itk */
    /* Scripts run as the server's user too, but they cannot read the server's memory. */
    unsigned char secret[SPS_SECRET_SIZE];
} sps_endpoint_t;

/* The caller closes the listener. */
sps_code_t sps_endpoint_create(sps_endpoint_t *endpoint, uid_t user, bool any_user,
                               sps_result_t *result);

/* ---- The children's side ---- */

/* Opens the channel and says hello. */
sps_code_t sps_endpoint_connect(const sps_endpoint_t *endpoint, sps_channel_t *channel,
                                sps_deadline_t deadline, apr_pool_t *pool, sps_result_t *result);

/* ---- The daemon's side ---- */

bool sps_endpoint_admits_user(const sps_endpoint_t *endpoint, uid_t user);
bool sps_endpoint_admits_hello(const sps_endpoint_t *endpoint, sps_frame_t *frame);

/* The process at the other end of a socket; -1 in each field if that is not known. */
struct ucred sps_socket_peer(int fd);

#endif
