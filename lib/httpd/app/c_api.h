/* What mod_spring_session.h offers to other modules. */
#ifndef SPS_HTTPD_API_H
#define SPS_HTTPD_API_H

#include "mod_spring_session.h"

void sps_api_register(void);

#endif
