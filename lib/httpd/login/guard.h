/* AuthType SpringSession and Require spring-authority. */
#ifndef SPS_HTTPD_GUARD_H
#define SPS_HTTPD_GUARD_H

#include <httpd.h>
#include <mod_auth.h>

extern const authz_provider sps_guard_authority_provider;

/* Hooks. */
int sps_guard_authenticate(request_rec *r);
int sps_guard_authorize(request_rec *r);

#endif
