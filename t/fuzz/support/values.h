/* What must hold of any stored value, in either form. */
#ifndef SPS_FUZZ_VALUES_H
#define SPS_FUZZ_VALUES_H

#include "fuzz.h"

#include "codec/value.h"

/* Reads the value in every way. Returns the outcome of rendering it, and that JSON. */
sps_code_t sps_fuzz_value(sps_bytes_t value, sps_bytes_t *json, apr_pool_t *pool);

#endif
