/* Work that one child does for the whole server, on mod_watchdog: the sweep of expired sessions,
 * and listening to the stores that announce events. */
#ifndef SPS_HTTPD_BACKGROUND_H
#define SPS_HTTPD_BACKGROUND_H

#include <httpd.h>

int sps_background_register(apr_pool_t *pconf, apr_pool_t *plog, apr_pool_t *ptemp,
                            server_rec *server);

#endif
