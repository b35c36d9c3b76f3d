/* HTTP_SESSION, the variable in which SessionEnv gives an app all keys at once. */
#ifndef SPS_MOD_SESSION_ENVIRONMENT_H
#define SPS_MOD_SESSION_ENVIRONMENT_H

#include <httpd.h>

/* Leaves out the largest keys until the variable can reach the app. */
void sps_environment_fit(request_rec *r);

#endif
