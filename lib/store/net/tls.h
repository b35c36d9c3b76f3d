/* OpenSSL's set-up, under net.h. */
#ifndef SPS_NET_TLS_H
#define SPS_NET_TLS_H

#include <openssl/ssl.h>

#include "store/net/net.h"

/* A client that expects `host`, and reads and writes memory: OpenSSL's own socket calls would raise
 * SIGPIPE. NULL on failure. */
SSL *sps_tls_client(const sps_tls_t *tls, const char *host);

/* Why this thread's last call to OpenSSL failed. `ssl` may be NULL. */
const char *sps_tls_reason(const SSL *ssl);

#endif
