/* The way in: from the client's request to the app. */
#ifndef SPS_HTTPD_BRIDGE_H
#define SPS_HTTPD_BRIDGE_H

#include <httpd.h>

/* Hooks, in request order. */
int sps_bridge_receive(request_rec *r);
int sps_bridge_note_access_checks(request_rec *r);
int sps_bridge_enter(request_rec *r);
int sps_bridge_hand_over(request_rec *r);
int sps_bridge_answer_logout(request_rec *r);

/* For a redirect that was decided before the access checks, as `Redirect` in a <Location> is, and
 * so never reached the hooks above: does what the location says. */
void sps_bridge_catch_up(request_rec *r);

#endif
