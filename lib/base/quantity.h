/* Numbers, durations and sizes, read strictly. A failure's message says what would be right. */
#ifndef SPS_QUANTITY_H
#define SPS_QUANTITY_H

#include "spring_session_base.h"

sps_code_t sps_integer_parse(const char *text, int64_t least, int64_t most, int64_t *value,
                             sps_result_t *result);

/* As Spring Boot reads them: 1800 (seconds), 30m, 500ms, PT30M. The value may be negative. */
sps_code_t sps_duration_parse(const char *text, apr_interval_time_t *value, sps_result_t *result);

/* Bytes, or with K, M or G (also KB, KiB and so on), each 1024 times the one before. */
sps_code_t sps_size_parse(const char *text, apr_size_t *value, sps_result_t *result);

#endif
