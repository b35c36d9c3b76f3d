/* Frames messages, and moves them through a socket. */
#include "config.h"
#include "daemon/channel.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <stddef.h>
#include <unistd.h>

#include <apr_errno.h>

static sps_code_t broken(sps_result_t *result, const char *what, int error)
{
    char reason[120];

    return sps_fail(result, SPS_E_UNAVAILABLE, "%s: %s", what,
                    apr_strerror(error, reason, sizeof reason));
}

static sps_code_t too_late(sps_result_t *result)
{
    return sps_fail(result, SPS_E_TIMEOUT, SPS_CHANNEL_LATE);
}

socklen_t sps_channel_address(const char *address, struct sockaddr_un *converted)
{
    apr_size_t length = strlen(address);

    *converted = (struct sockaddr_un){.sun_family = AF_UNIX};
    if (length >= sizeof converted->sun_path) {
        return 0;
    }
    memcpy(converted->sun_path, address, length + 1);
    if (*address == '@') {
        converted->sun_path[0] = '\0';
    }
    return (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length);
}

/* ---- Without waiting ---- */

static void add_part(sps_parcel_t *parcel, const void *data, apr_size_t size)
{
    if (size > 0) {
        parcel->parts[parcel->count++] = (struct iovec){(void *)data, size};
    }
}

sps_code_t sps_parcel_make(sps_parcel_t *parcel, uint32_t type, uint32_t serial,
                           const sps_writer_t *body, sps_result_t *result)
{
    const sps_buffer_t *buffer = &body->buffer;
    int insertions = body->insertions != NULL ? body->insertions->nelts : 0;
    sps_frame_header_t *header = apr_palloc(buffer->pool, sizeof *header);
    uint64_t size = buffer->size;
    apr_size_t from = 0;

    *parcel = (sps_parcel_t){
        apr_palloc(buffer->pool, (apr_size_t)(2 * insertions + 2) * sizeof(struct iovec)), 0};
    add_part(parcel, header, sizeof *header);
    for (int i = 0; i < insertions; i++) {
        const sps_insertion_t *insertion = &APR_ARRAY_IDX(body->insertions, i, sps_insertion_t);
        add_part(parcel, buffer->data + from, insertion->at - from);
        add_part(parcel, insertion->bytes.data, insertion->bytes.size);
        from = insertion->at;
        size += insertion->bytes.size;
    }
    if (buffer->data != NULL) {
        add_part(parcel, buffer->data + from, buffer->size - from);
    }
    *header = (sps_frame_header_t){(uint32_t)size, type, serial};
    return size <= UINT32_MAX ? SPS_OK
                              : sps_fail(result, SPS_E_TOO_LARGE,
                                         "over 4 GiB cannot pass through the session daemon");
}

static void drop_sent(sps_parcel_t *parcel, apr_size_t sent)
{
    while (parcel->count > 0 && sent >= parcel->parts->iov_len) {
        sent -= parcel->parts->iov_len;
        parcel->parts++;
        parcel->count--;
    }
    if (parcel->count > 0) {
        parcel->parts->iov_base = (char *)parcel->parts->iov_base + sent;
        parcel->parts->iov_len -= sent;
    }
}

sps_code_t sps_parcel_push(sps_parcel_t *parcel, int fd, sps_result_t *result)
{
    while (parcel->count > 0) {
        struct msghdr message = {.msg_iov = parcel->parts,
                                 .msg_iovlen =
                                     (size_t)(parcel->count < IOV_MAX ? parcel->count : IOV_MAX)};
        ssize_t sent = sendmsg(fd, &message, MSG_DONTWAIT | MSG_NOSIGNAL);
        if (sent < 0) {
            return errno == EAGAIN || errno == EINTR
                       ? SPS_PENDING
                       : broken(result, "cannot write to the session daemon", errno);
        }
        drop_sent(parcel, (apr_size_t)sent);
    }
    return SPS_OK;
}

sps_code_t sps_channel_fill(sps_channel_t *channel, sps_result_t *result)
{
    bool into_body = channel->body != NULL;

    channel->end -= channel->start;
    memmove(channel->buffer, channel->buffer + channel->start, channel->end);
    channel->start = 0;

    apr_size_t *used = into_body ? &channel->filled : &channel->end;
    apr_size_t room = (into_body ? channel->header.size : sizeof channel->buffer) - *used;
    ssize_t got = recv(channel->fd, (into_body ? channel->body : channel->buffer) + *used, room,
                       MSG_DONTWAIT);
    if (got > 0) {
        *used += (apr_size_t)got;
        return SPS_OK;
    }
    if (got < 0 && (errno == EAGAIN || errno == EINTR)) {
        return SPS_PENDING;
    }
    return broken(result, "cannot read from the session daemon", got == 0 ? ECONNRESET : errno);
}

static apr_size_t take_buffered(sps_channel_t *channel, void *to, apr_size_t most)
{
    apr_size_t size = channel->end - channel->start < most ? channel->end - channel->start : most;

    memcpy(to, channel->buffer + channel->start, size);
    channel->start += size;
    return size;
}

sps_code_t sps_channel_take(sps_channel_t *channel, sps_frame_t *frame, apr_pool_t *pool,
                            sps_result_t *result)
{
    sps_frame_header_t *header = &channel->header;

    if (channel->body == NULL) {
        if (channel->end - channel->start < sizeof *header) {
            return SPS_PENDING;
        }
        take_buffered(channel, header, sizeof *header);
        if (channel->max_message != 0 && header->size > channel->max_message) {
            return sps_fail(result, SPS_E_TOO_LARGE, "a message has %lu bytes, and the most is %lu",
                            (unsigned long)header->size, (unsigned long)channel->max_message);
        }
        channel->body = apr_palloc(pool, header->size);
        channel->filled = take_buffered(channel, channel->body, header->size);
    }
    if (channel->filled < header->size) {
        return SPS_PENDING;
    }
    *frame = (sps_frame_t){header->type, header->serial, {channel->body, header->size, false}};
    channel->body = NULL;
    return SPS_OK;
}

/* ---- Waiting ---- */

void sps_channel_close(sps_channel_t *channel)
{
    if (channel->fd >= 0) {
        close(channel->fd);
    }
    channel->fd = -1;
    channel->start = channel->end = 0;
    channel->body = NULL;
}

static sps_code_t close_on_failure(sps_channel_t *channel, sps_code_t code)
{
    if (code != SPS_OK) {
        sps_channel_close(channel);
    }
    return code;
}

/* SPS_PENDING unless the time is up. */
static sps_code_t await(int fd, short events, sps_deadline_t deadline, sps_result_t *result)
{
    struct pollfd wanted = {.fd = fd, .events = events};

    return poll(&wanted, 1, sps_deadline_left_ms(deadline)) != 0 ? SPS_PENDING : too_late(result);
}

/* Only a blocking connect waits for room in the listener's backlog. */
static int connect_by(int fd, const struct sockaddr_un *address, socklen_t size,
                      sps_deadline_t deadline)
{
    int error = EINTR;

    while (error == EINTR) {
        int left = sps_deadline_left_ms(deadline);
        struct timeval patience = {left / 1000, (suseconds_t)(left % 1000) * 1000 + 1};
        setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
        error = connect(fd, (const struct sockaddr *)address, size) == 0 ? 0 : errno;
    }
    return error;
}

sps_code_t sps_channel_open(sps_channel_t *channel, const char *address, sps_deadline_t deadline,
                            sps_result_t *result)
{
    struct sockaddr_un converted;
    socklen_t size = sps_channel_address(address, &converted);
    int error = ENAMETOOLONG;

    sps_channel_close(channel);
    if (size > 0) {
        channel->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
        error = channel->fd < 0 ? errno : connect_by(channel->fd, &converted, size, deadline);
    }
    if (error == 0) {
        return SPS_OK;
    }
    sps_channel_close(channel);
    return error == EAGAIN ? too_late(result)
                           : broken(result, "cannot connect to the session daemon", error);
}

sps_code_t sps_channel_send_numbered(sps_channel_t *channel, uint32_t type, uint32_t serial,
                                     const sps_writer_t *body, sps_deadline_t deadline,
                                     sps_result_t *result)
{
    sps_parcel_t parcel;
    sps_code_t code = sps_parcel_make(&parcel, type, serial, body, result);

    while (code == SPS_OK &&
           (code = sps_parcel_push(&parcel, channel->fd, result)) == SPS_PENDING) {
        code = sps_failed(await(channel->fd, POLLOUT, deadline, result)) ? result->code : SPS_OK;
    }
    return close_on_failure(channel, code);
}

sps_code_t sps_channel_send(sps_channel_t *channel, uint32_t type, const sps_writer_t *body,
                            sps_deadline_t deadline, sps_result_t *result)
{
    return sps_channel_send_numbered(channel, type, 0, body, deadline, result);
}

sps_code_t sps_channel_receive(sps_channel_t *channel, sps_frame_t *frame, apr_pool_t *pool,
                               sps_deadline_t deadline, sps_result_t *result)
{
    sps_code_t code = SPS_PENDING;

    while ((code = sps_channel_take(channel, frame, pool, result)) == SPS_PENDING) {
        if (sps_failed(await(channel->fd, POLLIN, deadline, result)) ||
            sps_failed(sps_channel_fill(channel, result))) {
            return close_on_failure(channel, result->code);
        }
    }
    return close_on_failure(channel, code);
}
