/* A byte stream to a server, over TCP or a Unix socket, with or without TLS. No call waits past its
 * deadline or raises SIGPIPE, and no descriptor outlives an exec. One thread at a time.
 *
 * Failures are SPS_E_UNAVAILABLE or SPS_E_TIMEOUT, and their messages name the server. */
#ifndef SPS_NET_H
#define SPS_NET_H

#include "spring_session_store.h"

typedef struct sps_net_t sps_net_t;

/* TLS settings, which any number of connections and threads may share. */
typedef struct sps_tls_t sps_tls_t;

typedef enum sps_tls_verify_t {
    SPS_TLS_VERIFY_FULL, /* the certificate's chain, and that it is for the host we asked for */
    SPS_TLS_VERIFY_CA,   /* the chain only */
    SPS_TLS_VERIFY_NONE
} sps_tls_verify_t;

typedef struct sps_tls_options_t {
    const char *ca_file;   /* NULL: the system's authorities */
    const char *cert_file; /* ours, for a server that asks; may be NULL */
    const char *key_file;  /* NULL: the key is in cert_file */
    sps_tls_verify_t verify;
} sps_tls_options_t;

/* Reads the files now, so that a key may be readable by root alone. Fails with SPS_E_INVALID. */
sps_code_t sps_tls_create(const sps_tls_options_t *options, sps_tls_t **tls, apr_pool_t *pool,
                          sps_result_t *result);

/* A host name that starts with a slash is a Unix socket. `tls` may be NULL. The connection closes,
 * without waiting, when `pool` is cleared. */
sps_code_t sps_net_open(const sps_host_t *host, const sps_tls_t *tls, sps_deadline_t deadline,
                        sps_net_t **net, apr_pool_t *pool, sps_result_t *result);

/* "host:port" or the socket's path, for messages. */
const char *sps_net_name(const sps_net_t *net);

/* Sends everything. After any failure the connection is of no further use. */
sps_code_t sps_net_write(sps_net_t *net, const void *data, apr_size_t size, sps_deadline_t deadline,
                         sps_result_t *result);

/* Reads at least one byte. SPS_E_TIMEOUT loses nothing, so the call may be repeated; what has
 * already arrived is returned even after the deadline. The end of the stream is a failure. */
sps_code_t sps_net_read(sps_net_t *net, void *buffer, apr_size_t capacity, apr_size_t *size,
                        sps_deadline_t deadline, sps_result_t *result);

/* Waits until one of the connections has something to read or has closed. False at the deadline. */
bool sps_net_wait(sps_net_t *const *nets, int count, sps_deadline_t deadline, apr_pool_t *pool);

/* Whether the server has left the connection open. One system call, and no wait. */
bool sps_net_usable(const sps_net_t *net);

#endif
