/* SpringSessionLogout, SpringSessionLogoutURL and SpringSessionLogoutCookies. */
#ifndef SPS_HTTPD_LOGOUT_H
#define SPS_HTTPD_LOGOUT_H

#include <stdbool.h>

#include <httpd.h>

/* Whether this request is one that logs out. */
bool sps_logout_wanted(const request_rec *r);

/* Ends the session if it is. For a request that has passed the access checks. */
void sps_logout_as_configured(request_rec *r);

/* Once the session has ended, keeps the cookies that are about to be cleared from the app. */
void sps_logout_hide_cookies(request_rec *r);

/* Before the headers leave: clears those cookies, and redirects after a logout. */
void sps_logout_respond(request_rec *r);

#endif
