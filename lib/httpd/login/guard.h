/* AuthType SpringSession. */
#ifndef SPS_HTTPD_GUARD_H
#define SPS_HTTPD_GUARD_H

#include <httpd.h>

/* Hooks. */
int sps_guard_authenticate(request_rec *r);
int sps_guard_authorize(request_rec *r);

#endif
