/* What a fuzzer and the replay of its corpus share. */
#include "config.h"
#include "fuzz.h"

#include <apr_general.h>
#include <apr_strings.h>

const char *sps_fuzz_text(sps_bytes_t input, apr_pool_t *pool)
{
    return apr_pstrndup(pool, (const char *)input.data, input.size);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static bool initialized;
    apr_pool_t *pool;

    if (!initialized) {
        initialized = apr_initialize() == APR_SUCCESS;
    }
    SPS_FUZZ_CHECK(apr_pool_create(&pool, NULL) == APR_SUCCESS);
    sps_fuzz((sps_bytes_t){data, size}, pool);
    apr_pool_destroy(pool);
    return 0;
}
