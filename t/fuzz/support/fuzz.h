/* A fuzz target is a file t/fuzz/NAME.c that defines sps_fuzz(), with its seeds in
 * t/fuzz/corpus/NAME/. docs/fuzzing.md says how to add and run one. */
#ifndef SPS_FUZZ_H
#define SPS_FUZZ_H

#include <stdlib.h>

#include <apr_pools.h>

#include "spring_session_base.h"

/* `input` is a heap block of exactly its size. `pool` is destroyed afterwards. */
void sps_fuzz(sps_bytes_t input, apr_pool_t *pool);

/* The input up to its first NUL, as a C string. */
const char *sps_fuzz_text(sps_bytes_t input, apr_pool_t *pool);

/* What must hold for every input. */
#define SPS_FUZZ_CHECK(condition)                                                   \
    do {                                                                            \
        if (!(condition)) {                                                         \
            fprintf(stderr, "%s:%d: not so: %s\n", __FILE__, __LINE__, #condition); \
            abort();                                                                \
        }                                                                           \
    } while (0)

/* libFuzzer's entry point. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#endif
