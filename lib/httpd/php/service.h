/* The socket and the secret of the daemon's side for apps. Both outlive restarts, so a script that
 * began under the old configuration can finish under the new one. */
#ifndef SPS_HTTPD_PHP_SERVICE_H
#define SPS_HTTPD_PHP_SERVICE_H

#include "daemon/apps/ticket.h"
#include "httpd/config/data_source.h"

void sps_php_service_register_hooks(void);

/* `problem` becomes NULL, or says why there is no socket at that path. */
const char *sps_php_service_socket(const char **problem);

/* Names the source in the ticket, and signs that. */
sps_bytes_t sps_php_service_sign(sps_ticket_t *ticket, const sps_data_source_t *source,
                                 apr_pool_t *pool);

#endif
