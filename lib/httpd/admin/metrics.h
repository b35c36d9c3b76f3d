/* The counters in Prometheus's text format. */
#ifndef SPS_ADMIN_METRICS_H
#define SPS_ADMIN_METRICS_H

#include <httpd.h>

/* Returns what a handler does. */
int sps_metrics_serve(request_rec *r);

#endif
