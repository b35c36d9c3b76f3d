/* Checks the cookie's domain, and finds it for a request. */
#include "config.h"
#include "httpd/config/domain.h"

#include <apr_lib.h>
#include <apr_strings.h>
#include <http_core.h>

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

/* Labels of letters, digits and inner dashes, joined by dots. */
bool sps_domain_valid(const char *domain)
{
    char before = '.';

    for (; *domain != '\0'; before = *domain++) {
        bool allowed = *domain == '.' ? apr_isalnum(before)
                                      : apr_isalnum(*domain) || (*domain == '-' && before != '.');
        if (!allowed || !apr_isascii(*domain)) {
            return false;
        }
    }
    return apr_isalnum(before);
}

static apr_status_t free_pattern(void *pattern)
{
    pcre2_code_free(pattern);
    return APR_SUCCESS;
}

const char *sps_domain_compile(const char *text, void **pattern, apr_pool_t *pool)
{
    PCRE2_UCHAR reason[200];
    PCRE2_SIZE offset = 0;
    uint32_t groups = 0;
    int error = 0;

    *pattern =
        pcre2_compile((PCRE2_SPTR)text, PCRE2_ZERO_TERMINATED,
                      PCRE2_CASELESS | PCRE2_ANCHORED | PCRE2_ENDANCHORED, &error, &offset, NULL);
    if (*pattern == NULL) {
        pcre2_get_error_message(error, reason, sizeof reason);
        return apr_psprintf(pool, "expected a regular expression: %s at offset %" APR_SIZE_T_FMT,
                            (const char *)reason, offset);
    }
    apr_pool_cleanup_register(pool, *pattern, free_pattern, apr_pool_cleanup_null);
    pcre2_pattern_info(*pattern, PCRE2_INFO_CAPTURECOUNT, &groups);
    return groups > 0 ? NULL : "expected a group around the domain, as in ^.+?\\.(\\w+\\.[a-z]+)$";
}

/* The client chose the host, so what the pattern makes of it is checked like any input. */
static const char *domain_from_host(request_rec *r, const pcre2_code *pattern)
{
    const char *host = r->hostname != NULL ? r->hostname : ap_get_server_name(r);
    pcre2_match_data *match = pcre2_match_data_create_from_pattern(pattern, NULL);
    const char *domain = NULL;

    if (match != NULL &&
        pcre2_match(pattern, (PCRE2_SPTR)host, PCRE2_ZERO_TERMINATED, 0, 0, match, NULL) > 1) {
        const PCRE2_SIZE *span = pcre2_get_ovector_pointer(match) + 2;
        if (span[0] != PCRE2_UNSET && span[1] > span[0]) {
            domain = apr_pstrmemdup(r->pool, host + span[0], span[1] - span[0]);
        }
    }
    pcre2_match_data_free(match);
    return domain != NULL && sps_domain_valid(domain) ? domain : NULL;
}

const char *sps_domain_for(request_rec *r, const sps_domain_t *domain)
{
    return domain->pattern != NULL ? domain_from_host(r, domain->pattern) : domain->name;
}
