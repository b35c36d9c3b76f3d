/* Dates and times from outside a Java stream: ISO 8601 text, and Jackson's arrays of numbers. */
#include "config.h"
#include "codec/iso_time.h"

#include <apr_lib.h>

#define NANOS_PER_SECOND 1000000000

static int days_in(int year, int month)
{
    static const int days[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    bool is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);

    return days[month - 1] + (month == 2 && is_leap);
}

int sps_time_first_part(sps_time_kind_t kind)
{
    return kind == SPS_TIME_LOCAL_TIME ? SPS_HOUR : SPS_YEAR;
}

int sps_time_last_part(sps_time_kind_t kind)
{
    if (kind == SPS_TIME_YEAR_MONTH) {
        return SPS_MONTH;
    }
    return kind == SPS_TIME_LOCAL_DATE ? SPS_DAY : SPS_NANO;
}

bool sps_time_is_valid(const sps_time_t *time)
{
    static const int most[] = {9999, 12, 31, 23, 59, 59, NANOS_PER_SECOND - 1};
    const int *parts = time->parts;

    for (int i = sps_time_first_part(time->kind); i <= sps_time_last_part(time->kind); i++) {
        if (parts[i] < (i <= SPS_DAY) || parts[i] > most[i] ||
            (i == SPS_DAY && parts[i] > days_in(parts[SPS_YEAR], parts[SPS_MONTH]))) {
            return false;
        }
    }
    return true;
}

/* Moves past the prefix and so many digits, if they are there. */
static bool take_part(const char **at, const char *prefix, int digits, int *part)
{
    apr_size_t skipped = strlen(prefix);

    if (strncmp(*at, prefix, skipped) != 0 || (int)strspn(*at + skipped, "0123456789") != digits) {
        return false;
    }
    for (*at += skipped; digits > 0; digits--) {
        *part = *part * 10 + *(*at)++ - '0';
    }
    return true;
}

static bool take_time(const char **at, const char *prefix, int *parts)
{
    if (!take_part(at, prefix, 2, &parts[SPS_HOUR]) || !take_part(at, ":", 2, &parts[SPS_MINUTE])) {
        return false;
    }
    if (take_part(at, ":", 2, &parts[SPS_SECOND]) && **at == '.') {
        int digits = (int)strspn(*at + 1, "0123456789");
        if (digits == 0 || digits > 9 || !take_part(at, ".", digits, &parts[SPS_NANO])) {
            return false;
        }
        for (; digits < 9; digits++) {
            parts[SPS_NANO] *= 10;
        }
    }
    return true;
}

bool sps_time_parse(const char *text, sps_time_t *time)
{
    const char *at = text;
    int *parts = time->parts;

    *time = (sps_time_t){.kind = SPS_TIME_LOCAL_TIME};
    if (take_part(&at, "", 4, &parts[SPS_YEAR])) {
        time->kind = SPS_TIME_YEAR_MONTH;
        take_part(&at, "-", 2, &parts[SPS_MONTH]);
        if (take_part(&at, "-", 2, &parts[SPS_DAY])) {
            time->kind = *at == '\0' ? SPS_TIME_LOCAL_DATE : SPS_TIME_LOCAL_DATE_TIME;
        }
    }
    if (sps_time_last_part(time->kind) == SPS_NANO &&
        !take_time(&at, time->kind == SPS_TIME_LOCAL_TIME ? "" : "T", parts)) {
        return false;
    }
    if (time->kind == SPS_TIME_LOCAL_DATE_TIME && *at == 'Z') {
        time->kind = SPS_TIME_INSTANT;
        at++;
    }
    return *at == '\0' && sps_time_is_valid(time);
}

/* With years that begin in March, the leap day comes last and no month's start depends on it. */
int64_t sps_time_epoch_second(const sps_time_t *time)
{
    const int *parts = time->parts;
    int64_t year = parts[SPS_YEAR] - (parts[SPS_MONTH] <= 2);
    int64_t month = (parts[SPS_MONTH] + 9) % 12;
    int64_t days = 365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 +
                   parts[SPS_DAY] - 719469;

    return ((days * 24 + parts[SPS_HOUR]) * 60 + parts[SPS_MINUTE]) * 60 + parts[SPS_SECOND];
}

/* Java shortens a time that ends in zeros, and reads the long form as well. */
const sps_java_node_t *sps_time_block(const sps_time_t *time, apr_pool_t *pool)
{
    static const char *const layouts[] = {
        [SPS_TIME_LOCAL_DATE] = "BIBB",
        [SPS_TIME_LOCAL_TIME] = "BBBBI",
        [SPS_TIME_LOCAL_DATE_TIME] = "BIBBBBBI",
        [SPS_TIME_YEAR_MONTH] = "BIB",
    };
    int64_t numbers[SPS_NANO + 2] = {time->kind};
    int first = sps_time_first_part(time->kind);

    if (time->kind == SPS_TIME_INSTANT) {
        numbers[1] = sps_time_epoch_second(time);
        numbers[2] = time->parts[SPS_NANO];
        return sps_java_block_new("BJI", numbers, pool);
    }
    for (int i = first; i <= SPS_NANO; i++) {
        numbers[1 + i - first] = time->parts[i];
    }
    return sps_java_block_new(layouts[time->kind], numbers, pool);
}
