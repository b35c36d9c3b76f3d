/* A date or a time as its parts, in the years 1 to 9999. */
#ifndef SPS_ISO_TIME_H
#define SPS_ISO_TIME_H

#include "codec/java.h"

/* The numbers are java.time.Ser's. */
typedef enum sps_time_kind_t {
    SPS_TIME_DURATION = 1,
    SPS_TIME_INSTANT,
    SPS_TIME_LOCAL_DATE,
    SPS_TIME_LOCAL_TIME,
    SPS_TIME_LOCAL_DATE_TIME,
    SPS_TIME_ZONED_DATE_TIME,
    SPS_TIME_ZONE_REGION,
    SPS_TIME_ZONE_OFFSET,
    SPS_TIME_OFFSET_TIME,
    SPS_TIME_OFFSET_DATE_TIME,
    SPS_TIME_YEAR,
    SPS_TIME_YEAR_MONTH,
    SPS_TIME_MONTH_DAY,
    SPS_TIME_PERIOD
} sps_time_kind_t;

enum {
    SPS_YEAR,
    SPS_MONTH,
    SPS_DAY,
    SPS_HOUR,
    SPS_MINUTE,
    SPS_SECOND,
    SPS_NANO
};

/* An Instant, a LocalDate, a LocalTime, a LocalDateTime or a YearMonth. */
typedef struct sps_time_t {
    sps_time_kind_t kind;
    int parts[SPS_NANO + 1];
} sps_time_t;

/* Which parts that kind has. */
int sps_time_first_part(sps_time_kind_t kind);
int sps_time_last_part(sps_time_kind_t kind);

bool sps_time_is_valid(const sps_time_t *time);

/* False unless the text is a valid one, as its toString() or with more zeros. */
bool sps_time_parse(const char *text, sps_time_t *time);

int64_t sps_time_epoch_second(const sps_time_t *time);

/* What a java.time.Ser holds for it. */
const sps_java_node_t *sps_time_block(const sps_time_t *time, apr_pool_t *pool);

#endif
