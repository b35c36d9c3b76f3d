/* The counters as a section of mod_status. */
#ifndef SPS_ADMIN_SERVER_STATUS_H
#define SPS_ADMIN_SERVER_STATUS_H

#include <httpd.h>

/* mod_status's status_hook. */
int sps_status_print(request_rec *r, int flags);

#endif
