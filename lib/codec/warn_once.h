/* Warnings about an app's classes, which every request would otherwise repeat. */
#ifndef SPS_WARN_ONCE_H
#define SPS_WARN_ONCE_H

#include "spring_session_base.h"

/* Logs a warning unless this process has logged the same one. Safe from any thread. */
SPS_PRINTF(2, 3) void sps_warn_once(const sps_log_t *log, const char *format, ...);

#endif
