/* Store URLs. */
#include "config.h"
#include "support/fuzz.h"

#include <string.h>

#include <apr_strings.h>

#include "store/url.h"

#define PASSWORD "s3cr3tpassw0rd"

static void check(const char *text, bool has_password, apr_pool_t *pool)
{
    sps_result_t result = {0};
    sps_url_t url;

    if (sps_url_parse(text, &url, pool, &result) != SPS_OK) {
        SPS_FUZZ_CHECK(result.message[0] != '\0');
        SPS_FUZZ_CHECK(!has_password || strstr(result.message, PASSWORD) == NULL);
        return;
    }
    SPS_FUZZ_CHECK(url.scheme[0] != '\0' && url.path != NULL);
    SPS_FUZZ_CHECK(!has_password || strstr(url.shown, PASSWORD) == NULL);
    for (int i = 0; i < url.hosts->nelts; i++) {
        SPS_FUZZ_CHECK(APR_ARRAY_IDX(url.hosts, i, sps_host_t).name != NULL);
    }
}

void sps_fuzz(sps_bytes_t input, apr_pool_t *pool)
{
    const char *text = sps_fuzz_text(input, pool);

    check(text, false, pool);
    /* Whatever follows a password, and however that fails to parse, it is not repeated. */
    if (strstr(text, "s3cr") == NULL && strchr(text, '%') == NULL) {
        check(apr_pstrcat(pool, "redis://app:" PASSWORD "@", text, NULL), true, pool);
    }
}
