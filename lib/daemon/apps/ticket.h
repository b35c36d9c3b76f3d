/* A ticket: what httpd allows the PHP script of one request. It passes through the script, so it is
 * signed with a secret that only httpd's processes have. */
#ifndef SPS_APPS_TICKET_H
#define SPS_APPS_TICKET_H

#include <apr_siphash.h>
#include <apr_tables.h>

#include "spring_session_base.h"

typedef struct sps_ticket_secret_t {
    unsigned char key[APR_SIPHASH_KSIZE];
} sps_ticket_secret_t;

typedef struct sps_ticket_t {
    int64_t store;    /* a hash that names it, also after a graceful restart */
    int64_t settings; /* tells apart the hosts that use one store with different settings */
    bool never_create;
    bool id_settled; /* the response's headers left before the script began */
    bool touch;
    int32_t interval;
    apr_interval_time_t max_lifetime;
    const char *login;            /* stands for one login of one user; NULL if there is none */
    apr_array_header_t *exported; /* patterns; NULL: all */
} sps_ticket_t;

sps_bytes_t sps_ticket_sign(const sps_ticket_t *ticket, const sps_ticket_secret_t *secret,
                            apr_pool_t *pool);

/* False unless it was signed with this secret. The ticket points into `bytes`. */
bool sps_ticket_verify(sps_bytes_t bytes, const sps_ticket_secret_t *secret, sps_ticket_t *ticket,
                       apr_pool_t *pool);

#endif
