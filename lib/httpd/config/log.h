/* For each file that writes to the error log: puts its lines under the module's LogLevel. */
#ifndef SPS_HTTPD_LOG_H
#define SPS_HTTPD_LOG_H

#include <httpd.h>
#include <http_config.h>
#include <http_log.h>

#include "base/log_tag.h"

APLOG_USE_MODULE(spring_session);

#endif
