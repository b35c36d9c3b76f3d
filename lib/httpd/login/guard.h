/* AuthType SpringSession and Require spring-authority. */
#ifndef SPS_HTTPD_AUTH_H
#define SPS_HTTPD_AUTH_H

#include <httpd.h>
#include <mod_auth.h>

extern const authz_provider sps_auth_authority_provider;

/* Hooks. */
int sps_auth_authenticate(request_rec *r);
int sps_auth_authorize(request_rec *r);

#endif
