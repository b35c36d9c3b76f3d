#include "config.h"
#include "codec/number.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include <apr_lib.h>

#define TEXT_SIZE 40
#define BILLION 1000000000

void sps_number_add_integer(sps_buffer_t *out, int64_t number)
{
    char text[TEXT_SIZE];
    char *at = text + sizeof text;
    uint64_t rest = number < 0 ? 0 - (uint64_t)number : (uint64_t)number;

    do {
        *--at = (char)('0' + rest % 10);
        rest /= 10;
    } while (rest > 0);
    if (number < 0) {
        *--at = '-';
    }
    sps_buffer_add(out, at, (apr_size_t)(text + sizeof text - at));
}

/* The text has the locale's decimal point. */
static void format_real(char text[TEXT_SIZE], double number, bool is_float)
{
    int most = is_float ? FLT_DECIMAL_DIG : DBL_DECIMAL_DIG;

    for (int digits = is_float ? FLT_DIG : DBL_DIG; digits <= most; digits++) {
        snprintf(text, TEXT_SIZE, "%.*g", digits, number);
        if ((is_float ? strtof(text, NULL) : strtod(text, NULL)) == number) {
            return;
        }
    }
}

static void add_real(sps_buffer_t *out, double number, bool is_float)
{
    char text[TEXT_SIZE];

    if (!isfinite(number)) {
        const char *infinity = number > 0 ? "\"Infinity\"" : "\"-Infinity\"";
        sps_buffer_add_text(out, isnan(number) ? "\"NaN\"" : infinity);
        return;
    }
    format_real(text, number, is_float);
    apr_size_t whole = strspn(text, "-0123456789");
    const char *rest = text + whole + strcspn(text + whole, "0123456789e");
    sps_buffer_add(out, text, whole);
    if (*rest != 'e') {
        sps_buffer_add_byte(out, '.');
    }
    sps_buffer_add_text(out, *rest != '\0' ? rest : "0");
}

void sps_number_add_double(sps_buffer_t *out, double number)
{
    add_real(out, number, false);
}

void sps_number_add_float(sps_buffer_t *out, float number)
{
    add_real(out, number, true);
}

bool sps_number_fits_float(double number)
{
    char text[TEXT_SIZE];

    if (fabs(number) > FLT_MAX * (1 + FLT_EPSILON / 4.0)) {
        return false;
    }
    format_real(text, (float)number, true);
    return (float)number == number || strtod(text, NULL) == number;
}

void sps_number_to_decimal(double number, int64_t *unscaled, int32_t *scale)
{
    char text[TEXT_SIZE];
    bool in_fraction = false;
    const char *at = text;

    format_real(text, fabs(number), false);
    *unscaled = 0;
    *scale = 0;
    for (; *at != '\0' && *at != 'e'; at++) {
        if (apr_isdigit(*at)) {
            *unscaled = *unscaled * 10 + (*at - '0');
            *scale += in_fraction;
        }
        else {
            in_fraction = true;
        }
    }
    if (*at == 'e') {
        *scale -= (int32_t)strtol(at + 1, NULL, 10);
    }
    if (number < 0) {
        *unscaled = -*unscaled;
    }
}

static void add_digits(sps_buffer_t *out, sps_bytes_t magnitude)
{
    /* In base one billion, the lowest first. Each holds more than three bytes. */
    uint32_t limbs[SPS_MAGNITUDE_MAX / 3 + 1] = {0};
    apr_size_t count = 1;

    for (apr_size_t i = 0; i < magnitude.size; i++) {
        uint64_t carry = magnitude.data[i];
        for (apr_size_t k = 0; k < count; k++) {
            carry += (uint64_t)limbs[k] << 8;
            limbs[k] = (uint32_t)(carry % BILLION);
            carry /= BILLION;
        }
        if (carry > 0) {
            limbs[count++] = (uint32_t)carry;
        }
    }
    sps_number_add_integer(out, limbs[--count]);
    while (count > 0) {
        sps_buffer_printf(out, "%09" PRIu32, limbs[--count]);
    }
}

static void insert(sps_buffer_t *out, apr_size_t at, const char *text, apr_size_t size)
{
    sps_buffer_reserve(out, size);
    memmove(out->data + at + size, out->data + at, out->size - at);
    memcpy(out->data + at, text, size);
    out->size += size;
}

void sps_number_add_big(sps_buffer_t *out, bool is_negative, sps_bytes_t magnitude, int32_t scale)
{
    if (is_negative) {
        sps_buffer_add_byte(out, '-');
    }
    apr_size_t start = out->size;
    add_digits(out, magnitude);
    int64_t digits = (int64_t)(out->size - start);
    int64_t exponent = digits - 1 - scale;

    if (scale < 0 || exponent < -6) {
        insert(out, start + 1, ".", digits > 1);
        sps_buffer_printf(out, "E%+" PRId64, exponent);
    }
    else if (exponent < 0) {
        insert(out, start, "0.00000", (apr_size_t)(1 - exponent));
    }
    else if (scale > 0) {
        insert(out, out->size - (apr_size_t)scale, ".", 1);
    }
}

bool sps_number_parse_integer(sps_bytes_t text, int64_t *number)
{
    bool is_negative = text.size > 0 && text.data[0] == '-';
    int64_t sum = 0;

    for (apr_size_t i = is_negative; i < text.size; i++) {
        int digit = text.data[i] - '0';
        if (digit < 0 || digit > 9 || __builtin_mul_overflow(sum, 10, &sum) ||
            __builtin_add_overflow(sum, is_negative ? -digit : digit, &sum)) {
            return false;
        }
    }
    *number = sum;
    return text.size > is_negative;
}
