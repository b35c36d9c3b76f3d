/* What operators see: SpringSessionAdmin, SpringSessionMetrics and a section of mod_status. */
#ifndef SPS_ADMIN_H
#define SPS_ADMIN_H

#include <httpd.h>

void sps_admin_register_hooks(void);

/* Sends the Prometheus text. Returns what a handler does. */
int sps_metrics_serve(request_rec *r);

/* mod_status's status_hook. */
int sps_status_print(request_rec *r, int flags);

#endif
