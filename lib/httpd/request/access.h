/* Whether a request has passed httpd's access checks. One that has not may change no session. */
#ifndef SPS_HTTPD_ACCESS_H
#define SPS_HTTPD_ACCESS_H

#include <stdbool.h>

#include <httpd.h>

/* For the fixups, which httpd comes to once the checks have passed or have been left out. */
void sps_access_note_fixups(request_rec *r);

/* For a redirect that was decided before the checks, as that of `Redirect` is. */
void sps_access_note_unchecked(request_rec *r);

/* For such a redirect, this runs the checks when it is first asked. */
bool sps_access_granted(request_rec *r);

#endif
