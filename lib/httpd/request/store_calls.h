/* A configured store, as a unit of work reaches it. */
#ifndef SPS_HTTPD_STORE_CALLS_H
#define SPS_HTTPD_STORE_CALLS_H

#include "httpd/config/data_source.h"
#include "session/unit_of_work.h"

sps_unit_store_t sps_store_calls_for(sps_data_source_t *source);

#endif
