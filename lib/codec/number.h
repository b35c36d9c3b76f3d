/* Numbers as JSON text, whatever locale another module has set. */
#ifndef SPS_NUMBER_H
#define SPS_NUMBER_H

#include "base/buffer.h"

/* Converting takes time that grows with the square of the size. This is 9,864 digits. */
#define SPS_MAGNITUDE_MAX 4096

void sps_number_add_integer(sps_buffer_t *out, int64_t number);

/* Few digits that read back as the same number, always with a point or an exponent. What JSON has
 * no number for becomes a string, as in Jackson: "NaN", "Infinity", "-Infinity". */
void sps_number_add_double(sps_buffer_t *out, double number);
void sps_number_add_float(sps_buffer_t *out, float number);

/* What BigDecimal.toString() gives for a big-endian magnitude of at most SPS_MAGNITUDE_MAX bytes,
 * divided by ten to the power of `scale`. */
void sps_number_add_big(sps_buffer_t *out, bool is_negative, sps_bytes_t magnitude, int32_t scale);

/* The same few digits of a finite number, as an integer and a scale. */
void sps_number_to_decimal(double number, int64_t *unscaled, int32_t *scale);

/* Whether a float holds the number, or is written with the same digits, as 0.1f is. */
bool sps_number_fits_float(double number);

/* False unless the text is a sign and digits that fit. */
bool sps_number_parse_integer(sps_bytes_t text, int64_t *number);

#endif
