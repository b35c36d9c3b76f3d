/* SpringSessionCsrf. */
#ifndef SPS_HTTPD_CSRF_H
#define SPS_HTTPD_CSRF_H

#include <httpd.h>

/* Gives the session a token if it has none, and makes the session if need be. */
void sps_csrf_provide(request_rec *r);

/* The token for a page to send back; NULL if there is none, or the directive is Off. */
const char *sps_csrf_for_page(request_rec *r);

/* OK; or the status that refuses a request which lacks the token that it needs. It also turns
 * sessions on where the directive is, so that no check is left out for want of them. */
int sps_csrf_check(request_rec *r);

#endif
