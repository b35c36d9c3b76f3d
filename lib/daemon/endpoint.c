/* Makes the daemon's socket, and checks who is at either end. */
#include "config.h"
#include "daemon/endpoint.h"

#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

#include <apr_general.h>

#include "daemon/protocol.h"

#define BACKLOG 4096

static int listen_at(const char *address)
{
    struct sockaddr_un converted;
    socklen_t size = sps_channel_address(address, &converted);
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

    if (fd >= 0 &&
        (bind(fd, (struct sockaddr *)&converted, size) != 0 || listen(fd, BACKLOG) != 0)) {
        int error = errno;
        close(fd);
        errno = error;
        return -1;
    }
    return fd;
}

sps_code_t sps_endpoint_create(sps_endpoint_t *endpoint, uid_t user, bool any_user,
                               sps_result_t *result)
{
    uint64_t name = 0;
    char reason[120];

    *endpoint =
        (sps_endpoint_t){.listener = -1, .maker = getpid(), .user = user, .any_user = any_user};
    if (apr_generate_random_bytes(endpoint->secret, sizeof endpoint->secret) != APR_SUCCESS ||
        apr_generate_random_bytes((unsigned char *)&name, sizeof name) != APR_SUCCESS) {
        return sps_fail(result, SPS_E_UNAVAILABLE, "the system gives no random bytes");
    }
    snprintf(endpoint->address, sizeof endpoint->address, "@spring-session.%ld.%016" PRIx64,
             (long)endpoint->maker, name);
    endpoint->listener = listen_at(endpoint->address);
    if (endpoint->listener < 0) {
        return sps_fail(result, SPS_E_UNAVAILABLE, "cannot listen on a Unix socket: %s",
                        apr_strerror(errno, reason, sizeof reason));
    }
    return SPS_OK;
}

struct ucred sps_socket_peer(int fd)
{
    struct ucred peer;
    socklen_t size = sizeof peer;

    return getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0
               ? peer
               : (struct ucred){-1, (uid_t)-1, (gid_t)-1};
}

sps_code_t sps_endpoint_connect(const sps_endpoint_t *endpoint, sps_channel_t *channel,
                                sps_deadline_t deadline, apr_pool_t *pool, sps_result_t *result)
{
    sps_writer_t hello = {.buffer.pool = pool};

    if (sps_channel_open(channel, endpoint->address, deadline, result) != SPS_OK) {
        return result->code;
    }
    /* Anybody can take an abstract name, once it is free. */
    if (sps_socket_peer(channel->fd).pid != endpoint->maker) {
        sps_channel_close(channel);
        return sps_fail(result, SPS_E_UNAVAILABLE, "a stranger holds the session daemon's socket");
    }
    sps_put_bytes(&hello, (sps_bytes_t){endpoint->secret, sizeof endpoint->secret});
    return sps_channel_send(channel, SPS_MESSAGE_HELLO, &hello, deadline, result);
}

bool sps_endpoint_admits_user(const sps_endpoint_t *endpoint, uid_t user)
{
    return endpoint->any_user || user == 0 || user == endpoint->user;
}

bool sps_endpoint_admits_hello(const sps_endpoint_t *endpoint, sps_frame_t *frame)
{
    sps_bytes_t given = sps_get_bytes(&frame->body);
    volatile unsigned difference = 0;

    if (frame->type != SPS_MESSAGE_HELLO || given.size != sizeof endpoint->secret) {
        return false;
    }
    for (apr_size_t i = 0; i < given.size; i++) { /* in constant time */
        difference |= (unsigned)(given.data[i] ^ endpoint->secret[i]);
    }
    return difference == 0;
}
