/* The saved request and the CSRF token: the input as a stored one, and as what a browser sent. */
#include "config.h"
#include "support/fuzz.h"

#include <string.h>

#include <apr_strings.h>

#include "codec/csrf.h"
#include "codec/saved_request.h"

static const sps_security_version_t version = {0};

static void check_saved(const char *text, sps_serializer_t serializer, apr_pool_t *pool)
{
    apr_table_t *headers = apr_table_make(pool, 1);
    const sps_saved_request_t request = {"https", "a",  443,    apr_pstrcat(pool, "/", text, NULL),
                                         text,    "/x", headers};
    sps_result_t result;
    sps_bytes_t stored;
    const char *url;

    apr_table_setn(headers, "Accept-Language", text);
    SPS_FUZZ_CHECK(sps_saved_request_write(&request, serializer, version, &stored, pool, &result) ==
                   SPS_OK);
    SPS_FUZZ_CHECK(sps_saved_request_read(stored, &url, pool, &result) == SPS_OK);
    SPS_FUZZ_CHECK(strncmp(url, "https://a/", strlen("https://a/")) == 0);
    SPS_FUZZ_CHECK(strpbrk(url, " \r\n") == NULL);
}

void sps_fuzz(sps_bytes_t input, apr_pool_t *pool)
{
    const char *text = apr_pstrmemdup(pool, (const char *)input.data, input.size);
    sps_result_t result;
    const char *found;
    sps_csrf_t csrf;

    sps_saved_request_read(input, &found, pool, &result);
    if (sps_csrf_read(input, &csrf, pool, &result) == SPS_OK) {
        SPS_FUZZ_CHECK(sps_csrf_mask(csrf.token, version, &found, pool, &result) == SPS_OK);
        SPS_FUZZ_CHECK(sps_csrf_matches(csrf.token, found, pool));
    }
    SPS_FUZZ_CHECK(!sps_csrf_matches("0b9f6a52-77c1-4d0e-9a3b-5e8c2f41d6a7", text, pool));
    check_saved(text, input.size % 2 ? SPS_SERIALIZER_JAVA : SPS_SERIALIZER_JSON, pool);
}
