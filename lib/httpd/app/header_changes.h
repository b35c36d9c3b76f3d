/* The changes that an app asks for in its headers and trailers. */
#ifndef SPS_HTTPD_HEADER_CHANGES_H
#define SPS_HTTPD_HEADER_CHANGES_H

#include <httpd.h>

/* Takes the Spring-Session-* headers, or trailers, out of the response and applies them. */
void sps_change_from_headers(request_rec *r);
void sps_change_from_trailers(request_rec *r);

/* A subrequest's headers never reach a filter of ours. They are taken when it ends, or at the next
 * call of sps_change_from_subrequests(). */
void sps_change_follow_subrequest(request_rec *r);
void sps_change_from_subrequests(request_rec *r);

#endif
