/* Whether a JSON number fits one of Java's types. */
#include "config.h"
#include "codec/encode.h"

#include <math.h>

#include "codec/number.h"

#define TWO_TO_THE_63 0x1p63

bool sps_encode_fits_integer(const json_t *number, char type, int64_t *integer)
{
    int64_t most = INT64_MAX >> (64 - 8 * sps_java_width(type));
    double real = json_real_value(number);

    if (real != trunc(real) || fabs(real) >= TWO_TO_THE_63) {
        return false;
    }
    *integer = json_is_integer(number) ? json_integer_value(number) : (int64_t)real;
    return *integer <= most && *integer >= -most - 1;
}

bool sps_encode_fits_real(const json_t *number, char type, double *real)
{
    *real = json_number_value(number);
    if (json_is_integer(number) &&
        (*real >= TWO_TO_THE_63 || (int64_t)*real != json_integer_value(number))) {
        return false;
    }
    return type == 'D' || sps_number_fits_float(*real);
}
