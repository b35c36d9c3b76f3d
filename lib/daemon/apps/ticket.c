/* A ticket is its fields, and a SipHash of them. */
#include "config.h"
#include "daemon/apps/ticket.h"

#include <limits.h>

#include "daemon/wire.h"

static int64_t signature(const void *bytes, apr_size_t size, const sps_ticket_secret_t *secret)
{
    return (int64_t)apr_siphash24(bytes, size, secret->key);
}

sps_bytes_t sps_ticket_sign(const sps_ticket_t *ticket, const sps_ticket_secret_t *secret,
                            apr_pool_t *pool)
{
    const apr_array_header_t *exported = ticket->exported;
    sps_writer_t writer = {.buffer.pool = pool};

    sps_put_int(&writer, ticket->store);
    sps_put_int(&writer, ticket->settings);
    sps_put_int(&writer, ticket->never_create);
    sps_put_int(&writer, ticket->id_settled);
    sps_put_int(&writer, ticket->touch);
    sps_put_int(&writer, ticket->interval);
    sps_put_int(&writer, ticket->max_lifetime);
    sps_put_text(&writer, ticket->login);
    sps_put_int(&writer, exported != NULL ? exported->nelts : -1);
    for (int i = 0; exported != NULL && i < exported->nelts; i++) {
        sps_put_text(&writer, APR_ARRAY_IDX(exported, i, const char *));
    }
    sps_put_int(&writer, signature(writer.buffer.data, writer.buffer.size, secret));
    return sps_buffer_bytes(&writer.buffer);
}

bool sps_ticket_verify(sps_bytes_t bytes, const sps_ticket_secret_t *secret, sps_ticket_t *ticket,
                       apr_pool_t *pool)
{
    if (bytes.size < sizeof(int64_t)) {
        return false;
    }
    sps_reader_t reader = {.at = bytes.data, .left = bytes.size - sizeof(int64_t)};
    sps_reader_t trailer = {.at = bytes.data + reader.left, .left = sizeof(int64_t)};
    if (sps_get_int(&trailer) != signature(reader.at, reader.left, secret)) {
        return false;
    }
    ticket->store = sps_get_int(&reader);
    ticket->settings = sps_get_int(&reader);
    ticket->never_create = sps_get_int(&reader) != 0;
    ticket->id_settled = sps_get_int(&reader) != 0;
    ticket->touch = sps_get_int(&reader) != 0;
    ticket->interval = sps_get_int_in(&reader, INT_MIN, INT_MAX);
    ticket->max_lifetime = sps_get_int(&reader);
    ticket->login = sps_get_text(&reader);

    int count = sps_get_count(&reader);
    ticket->exported = count >= 0 ? apr_array_make(pool, count, sizeof(const char *)) : NULL;
    for (int i = 0; i < count; i++) {
        APR_ARRAY_PUSH(ticket->exported, const char *) = sps_get_name(&reader);
    }
    return sps_reader_done(&reader);
}
