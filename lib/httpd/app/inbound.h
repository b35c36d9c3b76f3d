/* The way in: from the client's request to the app. */
#ifndef SPS_HTTPD_INBOUND_H
#define SPS_HTTPD_INBOUND_H

#include <httpd.h>

/* Hooks, in request order. */
int sps_inbound_receive(request_rec *r);
int sps_inbound_translate(request_rec *r);
int sps_inbound_catch_up(request_rec *r);
int sps_inbound_enter(request_rec *r);
int sps_inbound_hand_over(request_rec *r);

#endif
