/* The tag that opens each log line, as httpd's APLOGNO does with numbers that only its own modules
 * may take. A number stands for one message, and is never reused: build/lint checks that. */
#ifndef SPS_LOG_TAG_H
#define SPS_LOG_TAG_H

#include <stdbool.h>
#include <string.h>

#define SPS_LOGNO(number) "SPS" #number ": "

static inline bool sps_log_is_tagged(const char *message)
{
    return strncmp(message, "SPS", 3) == 0 && strspn(message + 3, "0123456789") == 4;
}

#endif
