#include "config.h"
#include "store/net/socket.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <apr_errno.h>

#define KEEPALIVE_IDLE_SECONDS 30
#define KEEPALIVE_INTERVAL_SECONDS 5
#define KEEPALIVE_PROBES 3

static sps_code_t fail(const char *doing, const char *name, int error, sps_result_t *result)
{
    char reason[120];

    if (error == ETIMEDOUT) {
        return sps_fail(result, SPS_E_TIMEOUT, "timed out trying to %s %s", doing, name);
    }
    return sps_fail(result, SPS_E_UNAVAILABLE, "cannot %s %s: %s", doing, name,
                    apr_strerror(APR_FROM_OS_ERROR(error), reason, sizeof reason));
}

/* Returns 0 or an errno value, as the functions below do. */
static int await(int fd, short events, sps_deadline_t deadline)
{
    struct pollfd watched = {.fd = fd, .events = events};
    int ready;

    do {
        ready = poll(&watched, 1, sps_deadline_left_ms(deadline));
    } while (ready < 0 && errno == EINTR);
    if (ready < 0) {
        return errno;
    }
    return ready == 0 ? ETIMEDOUT : 0;
}

static int connect_address(const struct sockaddr *address, socklen_t size, sps_deadline_t deadline,
                           int *fd)
{
    int opened = socket(address->sa_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (opened < 0) {
        return errno;
    }
    int error = connect(opened, address, size) == 0 ? 0 : errno;
    if (error == EINPROGRESS || error == EINTR) {
        socklen_t error_size = sizeof error;
        error = await(opened, POLLOUT, deadline);
        if (error == 0 && getsockopt(opened, SOL_SOCKET, SO_ERROR, &error, &error_size) != 0) {
            error = errno;
        }
    }
    if (error != 0) {
        close(opened);
        return error;
    }
    *fd = opened;
    return 0;
}

static int connect_unix(const char *path, sps_deadline_t deadline, int *fd)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    apr_size_t size = strlen(path) + 1;

    if (size > sizeof address.sun_path) {
        return ENAMETOOLONG;
    }
    memcpy(address.sun_path, path, size);
    return connect_address((struct sockaddr *)&address, sizeof address, deadline, fd);
}

/* Each address gets a share of the time, so that a silent one does not hide the next. */
static int connect_any(const struct addrinfo *addresses, sps_deadline_t deadline, int *fd)
{
    int error = EADDRNOTAVAIL;
    int left = 0;

    for (const struct addrinfo *at = addresses; at != NULL; at = at->ai_next) {
        left++;
    }
    for (const struct addrinfo *at = addresses; left > 0 && error != 0; at = at->ai_next, left--) {
        sps_deadline_t now = sps_deadline_in(0);
        error = connect_address(at->ai_addr, at->ai_addrlen, now + (deadline - now) / left, fd);
    }
    return error;
}

static void set_option(int fd, int level, int name, int value)
{
    setsockopt(fd, level, name, &value, sizeof value);
}

/* Keep-alive probes stop a firewall from forgetting a pooled connection. If it forgets one all the
 * same, the kernel soon closes that, and sps_net_usable() tells before a request has to wait. */
static void tune_tcp(int fd)
{
    set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
#ifdef TCP_KEEPIDLE
    set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, KEEPALIVE_IDLE_SECONDS);
    set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, KEEPALIVE_INTERVAL_SECONDS);
    set_option(fd, IPPROTO_TCP, TCP_KEEPCNT, KEEPALIVE_PROBES);
#endif
}

sps_code_t sps_socket_connect(const sps_host_t *host, const char *name, sps_deadline_t deadline,
                              int *fd, sps_result_t *result)
{
    struct addrinfo *addresses = NULL;
    int error;

    if (host->name[0] == '/') {
        error = connect_unix(host->name, deadline, fd);
    }
    else if (sps_socket_resolve(host, deadline, &addresses, result) != SPS_OK) {
        return result->code;
    }
    else {
        error = connect_any(addresses, deadline, fd);
        freeaddrinfo(addresses);
        if (error == 0) {
            tune_tcp(*fd);
        }
    }
    return error == 0 ? SPS_OK : fail("connect to", name, error, result);
}

sps_code_t sps_socket_write(int fd, const char *name, const void *data, apr_size_t size,
                            sps_deadline_t deadline, sps_result_t *result)
{
    for (apr_size_t done = 0; done < size;) {
        ssize_t sent = send(fd, (const char *)data + done, size - done, MSG_NOSIGNAL);
        if (sent >= 0) {
            done += (apr_size_t)sent;
            continue;
        }
        int error = errno == EAGAIN || errno == EINTR ? await(fd, POLLOUT, deadline) : errno;
        if (error != 0) {
            return fail("write to", name, error, result);
        }
    }
    return SPS_OK;
}

sps_code_t sps_socket_read(int fd, const char *name, void *buffer, apr_size_t capacity,
                           apr_size_t *size, sps_deadline_t deadline, sps_result_t *result)
{
    for (;;) {
        ssize_t received = recv(fd, buffer, capacity, 0);
        if (received > 0) {
            *size = (apr_size_t)received;
            return SPS_OK;
        }
        if (received == 0) {
            return sps_fail(result, SPS_E_UNAVAILABLE, "%s closed the connection", name);
        }
        int error = errno == EAGAIN || errno == EINTR ? await(fd, POLLIN, deadline) : errno;
        if (error == ETIMEDOUT && errno == ETIMEDOUT) {
            /* Not our deadline, after which a caller may read again: the kernel has given up. */
            error = ECONNABORTED;
        }
        if (error != 0) {
            return fail("read from", name, error, result);
        }
    }
}
