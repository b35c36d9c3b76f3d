/* Form fields, URLs to return to, and lists of authorities. */
#include "config.h"
#include "support/fuzz.h"

#include <string.h>

#include <apr_lib.h>

#include "httpd/login/text.h"

static void check_url(const char *text, apr_pool_t *pool)
{
    const char *url = sps_local_url(text, "example.com", pool);

    if (url == NULL) {
        return;
    }
    SPS_FUZZ_CHECK(url[0] == '/' && url[1] != '/' && url[1] != '\\');
    for (const char *at = url; *at != '\0'; at++) {
        SPS_FUZZ_CHECK(apr_isgraph(*at));
    }
    SPS_FUZZ_CHECK(strcmp(sps_local_url(url, "example.com", pool), url) == 0);
}

static void check_authorities(const char *text, bool from_ldap, apr_pool_t *pool)
{
    apr_array_header_t *names = apr_array_make(pool, 4, sizeof(const char *));

    sps_authorities_add(names, text, from_ldap);
    for (int i = 0; i < names->nelts; i++) {
        const char *name = APR_ARRAY_IDX(names, i, const char *);
        SPS_FUZZ_CHECK(*name != '\0' && strstr(text, name) != NULL);
    }
}

void sps_fuzz(sps_bytes_t input, apr_pool_t *pool)
{
    for (int flag = 0; flag <= 1; flag++) {
        const char *value = sps_form_field(input, flag, "_csrf", pool);
        SPS_FUZZ_CHECK(value == NULL || strlen(value) < input.size);
        check_authorities(sps_fuzz_text(input, pool), flag, pool);
    }
    check_url(sps_fuzz_text(input, pool), pool);
}
