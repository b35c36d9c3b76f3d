/* java.time, from the forms that java.time.Ser documents to the ISO 8601 text of toString(). */
#include "config.h"
#include "codec/jdk.h"

#include <inttypes.h>
#include <stdlib.h>

#include "codec/iso_time.h"

#define NANOS_PER_SECOND 1000000000
#define SECONDS_PER_DAY 86400
#define INSTANT_SECONDS_MAX 31557014167219200 /* a billion years */

static int next_byte(sps_java_cursor_t *cursor)
{
    return (int)sps_java_next_primitive(cursor, 'B');
}

static int64_t next_int(sps_java_cursor_t *cursor)
{
    return sps_java_next_primitive(cursor, 'I');
}

static int64_t next_nanos(sps_java_cursor_t *cursor)
{
    int64_t nanos = next_int(cursor);

    cursor->failed |= nanos < 0 || nanos >= NANOS_PER_SECOND;
    return cursor->failed ? 0 : nanos;
}

static void add_year(sps_buffer_t *out, int64_t year, const char *sign_of_five_digits)
{
    const char *sign = year > 9999 ? sign_of_five_digits : "";

    sps_buffer_printf(out, "%s%04" PRId64, year < 0 ? "-" : sign, year < 0 ? -year : year);
}

/* Three, six or nine digits, or nothing. */
static void add_fraction(sps_buffer_t *out, int64_t nanos)
{
    int digits = 9;

    for (; digits > 0 && nanos % 1000 == 0; digits -= 3) {
        nanos /= 1000;
    }
    if (digits > 0) {
        sps_buffer_printf(out, ".%0*" PRId64, digits, nanos);
    }
}

/* The Gregorian calendar repeats every 400 years, so the C library only has to know one such era.
 */
bool sps_jdk_add_instant(sps_buffer_t *out, int64_t seconds, int64_t nanos)
{
    const int64_t era = (int64_t)146097 * SECONDS_PER_DAY;
    apr_time_exp_t at;

    if (seconds < -INSTANT_SECONDS_MAX || seconds > INSTANT_SECONDS_MAX || nanos < 0 ||
        nanos >= NANOS_PER_SECOND) {
        return false;
    }
    int64_t eras = seconds / era - (seconds % era < 0);
    apr_time_exp_gmt(&at, apr_time_from_sec(seconds - eras * era));
    add_year(out, at.tm_year + 1900 + eras * 400, "+");
    sps_buffer_printf(out, "-%02d-%02dT%02d:%02d:%02d", at.tm_mon + 1, at.tm_mday, at.tm_hour,
                      at.tm_min, at.tm_sec);
    add_fraction(out, nanos);
    sps_buffer_add_byte(out, 'Z');
    return true;
}

bool sps_jdk_add_instant_ms(sps_buffer_t *out, int64_t milliseconds)
{
    int64_t rest = milliseconds % 1000;

    return sps_jdk_add_instant(out, milliseconds / 1000 - (rest < 0),
                               (rest < 0 ? rest + 1000 : rest) * 1000000);
}

static void add_instant(sps_buffer_t *out, sps_java_cursor_t *cursor)
{
    int64_t seconds = sps_java_next_primitive(cursor, 'J');
    int64_t nanos = next_nanos(cursor);

    cursor->failed |= !sps_jdk_add_instant(out, seconds, nanos);
}

static void add_unit(sps_buffer_t *out, int64_t amount, char unit)
{
    if (amount != 0) {
        sps_buffer_printf(out, "%" PRId64 "%c", amount, unit);
    }
}

static void add_duration(sps_buffer_t *out, sps_java_cursor_t *cursor)
{
    int64_t seconds = sps_java_next_primitive(cursor, 'J');
    int64_t nanos = next_nanos(cursor);
    bool is_negative = seconds < 0;

    if (is_negative && nanos > 0) {
        seconds++;
        nanos = NANOS_PER_SECOND - nanos;
    }
    sps_buffer_add_text(out, "PT");
    add_unit(out, seconds / 3600, 'H');
    add_unit(out, seconds % 3600 / 60, 'M');
    if (seconds % 60 == 0 && nanos == 0 && seconds != 0) {
        return;
    }
    sps_buffer_printf(out, "%s%d", is_negative ? "-" : "", abs((int)(seconds % 60)));
    add_fraction(out, nanos);
    while (nanos > 0 && out->data[out->size - 1] == '0') {
        out->size--;
    }
    sps_buffer_add_byte(out, 'S');
}

static void add_period(sps_buffer_t *out, sps_java_cursor_t *cursor)
{
    sps_buffer_add_byte(out, 'P');
    apr_size_t empty = out->size;
    for (const char *unit = "YMD"; *unit != '\0'; unit++) {
        add_unit(out, next_int(cursor), *unit);
    }
    if (out->size == empty) {
        sps_buffer_add_text(out, "0D");
    }
}

static void add_month_and_day(sps_buffer_t *out, sps_java_cursor_t *cursor)
{
    sps_buffer_printf(out, "-%02d", next_byte(cursor));
    sps_buffer_printf(out, "-%02d", next_byte(cursor));
}

static void add_date(sps_buffer_t *out, sps_java_cursor_t *cursor)
{
    add_year(out, next_int(cursor), "+");
    add_month_and_day(out, cursor);
}

/* Hour, minute, second and nanosecond. A complemented one says that the rest are zero. */
static void add_time(sps_buffer_t *out, sps_java_cursor_t *cursor)
{
    int parts[3] = {0};
    bool ended = false;

    for (int i = 0; i < 3 && !ended; i++) {
        int part = next_byte(cursor);
        ended = part < 0;
        parts[i] = ended ? ~part : part;
    }
    int64_t nanos = ended ? 0 : next_nanos(cursor);
    sps_buffer_printf(out, "%02d:%02d", parts[0], parts[1]);
    if (parts[2] > 0 || nanos > 0) {
        sps_buffer_printf(out, ":%02d", parts[2]);
        add_fraction(out, nanos);
    }
}

static void add_date_time(sps_buffer_t *out, sps_java_cursor_t *cursor)
{
    add_date(out, cursor);
    sps_buffer_add_byte(out, 'T');
    add_time(out, cursor);
}

/* Quarters of an hour, or 127 and then seconds. */
static void add_offset(sps_buffer_t *out, sps_java_cursor_t *cursor)
{
    int quarters = next_byte(cursor);
    int64_t offset = quarters == 127 ? next_int(cursor) : quarters * 900;
    int64_t seconds = offset < 0 ? -offset : offset;

    if (offset == 0) {
        sps_buffer_add_byte(out, 'Z');
        return;
    }
    sps_buffer_printf(out, "%c%02d:%02d", offset < 0 ? '-' : '+', (int)(seconds / 3600),
                      (int)(seconds / 60 % 60));
    if (seconds % 60 != 0) {
        sps_buffer_printf(out, ":%02d", (int)(seconds % 60));
    }
}

static void add_region(sps_buffer_t *out, sps_java_cursor_t *cursor)
{
    for (int64_t left = sps_java_next_primitive(cursor, 'C'); left > 0 && !cursor->failed; left--) {
        sps_buffer_add_byte(out, (unsigned char)next_byte(cursor));
    }
}

static void add_zoned(sps_buffer_t *out, sps_java_cursor_t *cursor)
{
    add_date_time(out, cursor);
    add_offset(out, cursor);
    if (next_byte(cursor) == SPS_TIME_ZONE_REGION) {
        sps_buffer_add_byte(out, '[');
        add_region(out, cursor);
        sps_buffer_add_byte(out, ']');
    }
}

static void add_offset_time(sps_buffer_t *out, sps_java_cursor_t *cursor)
{
    add_time(out, cursor);
    add_offset(out, cursor);
}

static void add_offset_date_time(sps_buffer_t *out, sps_java_cursor_t *cursor)
{
    add_date_time(out, cursor);
    add_offset(out, cursor);
}

static void add_lone_year(sps_buffer_t *out, sps_java_cursor_t *cursor)
{
    sps_buffer_printf(out, "%" PRId64, next_int(cursor));
}

static void add_year_month(sps_buffer_t *out, sps_java_cursor_t *cursor)
{
    add_year(out, next_int(cursor), "");
    sps_buffer_printf(out, "-%02d", next_byte(cursor));
}

static void add_month_day(sps_buffer_t *out, sps_java_cursor_t *cursor)
{
    sps_buffer_add_byte(out, '-');
    add_month_and_day(out, cursor);
}

bool sps_jdk_add_time(sps_buffer_t *out, sps_java_cursor_t *cursor)
{
    static void (*const adders[])(sps_buffer_t *, sps_java_cursor_t *) = {
        [SPS_TIME_DURATION] = add_duration,
        [SPS_TIME_INSTANT] = add_instant,
        [SPS_TIME_LOCAL_DATE] = add_date,
        [SPS_TIME_LOCAL_TIME] = add_time,
        [SPS_TIME_LOCAL_DATE_TIME] = add_date_time,
        [SPS_TIME_ZONED_DATE_TIME] = add_zoned,
        [SPS_TIME_ZONE_REGION] = add_region,
        [SPS_TIME_ZONE_OFFSET] = add_offset,
        [SPS_TIME_OFFSET_TIME] = add_offset_time,
        [SPS_TIME_OFFSET_DATE_TIME] = add_offset_date_time,
        [SPS_TIME_YEAR] = add_lone_year,
        [SPS_TIME_YEAR_MONTH] = add_year_month,
        [SPS_TIME_MONTH_DAY] = add_month_day,
        [SPS_TIME_PERIOD] = add_period,
    };
    int type = next_byte(cursor);

    if (type < SPS_TIME_DURATION || type > SPS_TIME_PERIOD) {
        return false;
    }
    adders[type](out, cursor);
    return !cursor->failed;
}
