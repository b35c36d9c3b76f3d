/* The way to the login form and back: SpringSessionLoginPage, SpringSessionLoginURL and
 * SpringSessionLoginSuccessURL. The page to return to is Spring Security's saved request. */
#ifndef SPS_HTTPD_WAY_BACK_H
#define SPS_HTTPD_WAY_BACK_H

#include <httpd.h>

/* The status for a visitor who has to log in, with its headers set. */
int sps_way_to_login(request_rec *r);

/* The saved page, as a path on this site; NULL if there is none. */
const char *sps_way_back(request_rec *r);

/* Forgets the saved page, if that is what the user has now reached. */
void sps_way_back_arrive(request_rec *r);

/* Before the headers leave: saves the page of a visitor who is sent to log in, and redirects one
 * who has logged in. */
void sps_way_back_respond(request_rec *r);

#endif
