#include "config.h"
#include "store/net/net.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include <apr_strings.h>
#include <openssl/err.h>

#include "store/net/socket.h"
#include "store/net/tls.h"

#define TLS_RECORD_SIZE 16384

/* Without it, an orderly close goes unnoticed until the next read. */
#ifndef POLLRDHUP
#define POLLRDHUP 0
#endif

struct sps_net_t {
    const char *name;
    int fd;
    SSL *ssl; /* NULL without TLS */
};

static apr_status_t close_net(void *argument)
{
    sps_net_t *net = argument;

    SSL_free(net->ssl);
    close(net->fd);
    return APR_SUCCESS;
}

static sps_code_t fail_tls(const sps_net_t *net, sps_result_t *result)
{
    return sps_fail(result, SPS_E_UNAVAILABLE, "TLS with %s failed: %s", net->name,
                    sps_tls_reason(net->ssl));
}

static sps_code_t send_records(sps_net_t *net, sps_deadline_t deadline, sps_result_t *result)
{
    BIO *outgoing = SSL_get_wbio(net->ssl);
    char *data = NULL;

    long size = BIO_get_mem_data(outgoing, &data);
    if (sps_socket_write(net->fd, net->name, data, (apr_size_t)size, deadline, result) != SPS_OK) {
        return result->code;
    }
    (void)BIO_reset(outgoing);
    return SPS_OK;
}

/* After a call to OpenSSL that returned `status`: gives it the bytes that it is waiting for. */
static sps_code_t exchange_records(sps_net_t *net, int status, sps_deadline_t deadline,
                                   sps_result_t *result)
{
    char data[TLS_RECORD_SIZE];
    apr_size_t size = 0;

    if (SSL_get_error(net->ssl, status) != SSL_ERROR_WANT_READ) {
        return fail_tls(net, result);
    }
    if (send_records(net, deadline, result) != SPS_OK) {
        return result->code = SPS_E_UNAVAILABLE; /* half a record may have left */
    }
    if (sps_socket_read(net->fd, net->name, data, sizeof data, &size, deadline, result) != SPS_OK) {
        return result->code;
    }
    return BIO_write(SSL_get_rbio(net->ssl), data, (int)size) > 0 ? SPS_OK : fail_tls(net, result);
}

static sps_code_t shake_hands(sps_net_t *net, sps_deadline_t deadline, sps_result_t *result)
{
    for (;;) {
        ERR_clear_error();
        int status = SSL_do_handshake(net->ssl);
        if (status == 1) {
            return send_records(net, deadline, result);
        }
        if (exchange_records(net, status, deadline, result) == SPS_E_TIMEOUT) {
            return sps_fail(result, SPS_E_TIMEOUT,
                            "timed out in the TLS handshake with %s; does that port speak TLS?",
                            net->name);
        }
        if (result->code != SPS_OK) {
            return result->code;
        }
    }
}

static const char *name_host(const sps_host_t *host, apr_pool_t *pool)
{
    if (host->name[0] == '/') {
        return apr_pstrdup(pool, host->name);
    }
    return apr_psprintf(pool, strchr(host->name, ':') != NULL ? "[%s]:%d" : "%s:%d", host->name,
                        host->port);
}

sps_code_t sps_net_open(const sps_host_t *host, const sps_tls_t *tls, sps_deadline_t deadline,
                        sps_net_t **net, apr_pool_t *pool, sps_result_t *result)
{
    sps_net_t *opened = apr_pcalloc(pool, sizeof *opened);

    sps_answer(result, SPS_OK);
    opened->name = name_host(host, pool);
    if (sps_socket_connect(host, opened->name, deadline, &opened->fd, result) != SPS_OK) {
        return result->code;
    }
    apr_pool_cleanup_register(pool, opened, close_net, apr_pool_cleanup_null);
    *net = opened;
    if (tls == NULL) {
        return SPS_OK;
    }
    opened->ssl = sps_tls_client(tls, host->name);
    return opened->ssl != NULL ? shake_hands(opened, deadline, result) : fail_tls(opened, result);
}

const char *sps_net_name(const sps_net_t *net)
{
    return net->name;
}

sps_code_t sps_net_write(sps_net_t *net, const void *data, apr_size_t size, sps_deadline_t deadline,
                         sps_result_t *result)
{
    if (net->ssl == NULL) {
        return sps_socket_write(net->fd, net->name, data, size, deadline, result);
    }
    for (apr_size_t done = 0, written = 0; done < size; done += written) {
        apr_size_t part = size - done < TLS_RECORD_SIZE ? size - done : TLS_RECORD_SIZE;
        ERR_clear_error();
        if (SSL_write_ex(net->ssl, (const char *)data + done, part, &written) != 1) {
            return fail_tls(net, result);
        }
        if (send_records(net, deadline, result) != SPS_OK) {
            return result->code;
        }
    }
    return SPS_OK;
}

sps_code_t sps_net_read(sps_net_t *net, void *buffer, apr_size_t capacity, apr_size_t *size,
                        sps_deadline_t deadline, sps_result_t *result)
{
    if (net->ssl == NULL) {
        return sps_socket_read(net->fd, net->name, buffer, capacity, size, deadline, result);
    }
    for (;;) {
        ERR_clear_error();
        int status = SSL_read_ex(net->ssl, buffer, capacity, size);
        if (status == 1) {
            return SPS_OK;
        }
        if (exchange_records(net, status, deadline, result) != SPS_OK) {
            return result->code;
        }
    }
}

bool sps_net_wait(sps_net_t *const *nets, int count, sps_deadline_t deadline, apr_pool_t *pool)
{
    struct pollfd *watched = apr_palloc(pool, count * sizeof *watched);
    int ready;

    for (int i = 0; i < count; i++) {
        const SSL *ssl = nets[i]->ssl;
        if (ssl != NULL && (SSL_pending(ssl) > 0 || BIO_ctrl_pending(SSL_get_rbio(ssl)) > 0)) {
            return true;
        }
        watched[i] = (struct pollfd){.fd = nets[i]->fd, .events = POLLIN};
    }
    do {
        ready = poll(watched, count, sps_deadline_left_ms(deadline));
    } while (ready < 0 && errno == EINTR);
    return ready > 0;
}

bool sps_net_usable(const sps_net_t *net)
{
    struct pollfd watched = {.fd = net->fd, .events = POLLRDHUP};

    return poll(&watched, 1, 0) <= 0;
}
