/* Require spring-authority. */
#ifndef SPS_HTTPD_REQUIRE_H
#define SPS_HTTPD_REQUIRE_H

#include <httpd.h>
#include <mod_auth.h>

extern const authz_provider sps_require_authority;

#endif
