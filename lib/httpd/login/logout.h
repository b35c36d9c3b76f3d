/* SpringSessionLogout. */
#ifndef SPS_HTTPD_LOGOUT_H
#define SPS_HTTPD_LOGOUT_H

#include <stdbool.h>

#include <httpd.h>

/* Whether this request is one that logs out. */
bool sps_logout_wanted(const request_rec *r);

/* Ends the session if it is. For a request that has passed the access checks. */
void sps_logout_as_configured(request_rec *r);

/* A handler hook: where nothing else answers, a logout is a success and not a 404. */
int sps_logout_answer(request_rec *r);

#endif
