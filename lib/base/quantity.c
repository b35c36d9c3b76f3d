#include "config.h"
#include "base/quantity.h"

#include <inttypes.h>
#include <string.h>

#include <apr_cstr.h>
#include <apr_lib.h>

#define SECOND INT64_C(1000000)
#define LONGEST (INT32_MAX * SECOND) /* what Spring's interval column holds */

typedef struct unit_t {
    const char *name;
    int64_t factor;
} unit_t;

/* Takes an optional sign and one to eighteen digits. */
static bool take_integer(const char **at, int64_t *value)
{
    bool negative = **at == '-';
    const char *digits = *at + (negative || **at == '+');
    const char *next = digits;

    for (*value = 0; apr_isdigit(*next); next++) {
        if (next - digits == 18) {
            return false;
        }
        *value = *value * 10 + (*next - '0');
    }
    *value = negative ? -*value : *value;
    *at = next;
    return next > digits;
}

static bool read_with_unit(const char *text, const unit_t *units, int64_t *value)
{
    if (!take_integer(&text, value)) {
        return false;
    }
    for (; units->name != NULL; units++) {
        if (apr_cstr_casecmp(text, units->name) == 0) {
            return !__builtin_mul_overflow(*value, units->factor, value);
        }
    }
    return false;
}

sps_code_t sps_integer_parse(const char *text, int64_t least, int64_t most, int64_t *value,
                             sps_result_t *result)
{
    if (!take_integer(&text, value) || *text != '\0' || *value < least || *value > most) {
        return sps_fail(result, SPS_E_INVALID,
                        "expected a whole number from %" PRId64 " to %" PRId64, least, most);
    }
    return SPS_OK;
}

/* Takes a part such as "30M" and adds it to the total. Leaves anything else where it is. */
static void take_iso_part(const char **at, char letter, int64_t factor, int64_t *total)
{
    const char *next = *at;
    int64_t amount = 0;

    if (!take_integer(&next, &amount) || __builtin_mul_overflow(amount, factor, &amount) ||
        amount > LONGEST || amount < -LONGEST) {
        return;
    }
    if (letter == 'S' && (*next == '.' || *next == ',')) {
        int64_t place = **at == '-' ? -SECOND / 10 : SECOND / 10;
        for (next++; apr_isdigit(*next); next++, place /= 10) {
            amount += (*next - '0') * place;
        }
    }
    if (apr_toupper(*next) == letter) {
        *total += amount;
        *at = next + 1;
    }
}

static bool read_iso(const char *text, int64_t *value)
{
    bool negative = *text == '-';

    text += negative || *text == '+';
    if (apr_toupper(*text) != 'P') {
        return false;
    }
    const char *parts = ++text;
    *value = 0;
    take_iso_part(&text, 'D', 86400 * SECOND, value);
    if (apr_toupper(*text) == 'T') {
        parts = ++text;
        take_iso_part(&text, 'H', 3600 * SECOND, value);
        take_iso_part(&text, 'M', 60 * SECOND, value);
        take_iso_part(&text, 'S', SECOND, value);
    }
    *value = negative ? -*value : *value;
    return text > parts && *text == '\0';
}

static bool read_simple(const char *text, int64_t *value)
{
    static const unit_t nanoseconds[] = {{"ns", 1}, {NULL, 0}};
    static const unit_t units[] = {
        {"", SECOND},          {"us", 1},          {"ms", 1000},
        {"s", SECOND},         {"m", 60 * SECOND}, {"h", 3600 * SECOND},
        {"d", 86400 * SECOND}, {NULL, 0},
    };
    if (read_with_unit(text, nanoseconds, value)) {
        *value /= 1000;
        return true;
    }
    return read_with_unit(text, units, value);
}

sps_code_t sps_duration_parse(const char *text, apr_interval_time_t *value, sps_result_t *result)
{
    int64_t read = 0;

    if ((!read_simple(text, &read) && !read_iso(text, &read)) || read > LONGEST ||
        read < -LONGEST) {
        return sps_fail(result, SPS_E_INVALID,
                        "expected a duration such as 1800, 30m, 500ms or PT30M, under 68 years");
    }
    *value = read;
    return SPS_OK;
}

sps_code_t sps_size_parse(const char *text, apr_size_t *value, sps_result_t *result)
{
    static const unit_t units[] = {
        {"", 1},          {"b", 1},        {"k", 1 << 10},   {"kb", 1 << 10},
        {"kib", 1 << 10}, {"m", 1 << 20},  {"mb", 1 << 20},  {"mib", 1 << 20},
        {"g", 1 << 30},   {"gb", 1 << 30}, {"gib", 1 << 30}, {NULL, 0},
    };
    int64_t read = 0;

    if (!read_with_unit(text, units, &read) || read <= 0 || (uint64_t)read > APR_SIZE_MAX / 2) {
        return sps_fail(result, SPS_E_INVALID, "expected a size such as 65536, 512KB or 16MB");
    }
    *value = (apr_size_t)read;
    return SPS_OK;
}
