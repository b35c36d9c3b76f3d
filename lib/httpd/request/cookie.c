#include "config.h"
#include "httpd/request/cookie.h"

#include <apr_cstr.h>
#include <apr_lib.h>
#include <apr_strings.h>
#include <http_core.h>
#include <http_protocol.h>

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

#include "base/buffer.h"
#include "httpd/request/headers.h"

sps_candidates_t sps_cookie_read(const request_rec *r, const sps_settings_t *settings,
                                 apr_pool_t *pool)
{
    if (settings->id_header != NULL) {
        return sps_id_candidates(apr_table_get(r->headers_in, settings->id_header), NULL, pool);
    }
    return sps_id_candidates(apr_table_get(r->headers_in, "Cookie"), settings->cookie_name, pool);
}

/* Labels of letters, digits and inner dashes, joined by dots. */
bool sps_cookie_domain_valid(const char *domain)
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

const char *sps_cookie_pattern_compile(const char *text, void **pattern, apr_pool_t *pool)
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
    return domain != NULL && sps_cookie_domain_valid(domain) ? domain : NULL;
}

const char *sps_cookie_domain(request_rec *r, const sps_domain_t *domain)
{
    return domain->pattern != NULL ? domain_from_host(r, domain->pattern) : domain->name;
}

static void add_option(sps_buffer_t *cookie, const char *name, const char *value)
{
    if (value != NULL) {
        sps_buffer_printf(cookie, "; %s%s%s", name, *value != '\0' ? "=" : "", value);
    }
}

static void add_age(sps_buffer_t *cookie, int32_t seconds)
{
    char date[APR_RFC822_DATE_LEN];

    apr_rfc822_date(date, seconds > 0 ? apr_time_now() + apr_time_from_sec(seconds) : 0);
    sps_buffer_printf(cookie, "; Max-Age=%d; Expires=%s", (int)seconds, date);
}

sps_header_t sps_cookie_format(request_rec *r, const sps_settings_t *settings, const char *id)
{
    static const char *const same_site[] = {"Lax", "Strict", "None", NULL};
    sps_buffer_t cookie = {.pool = r->pool};

    if (settings->id_header != NULL) {
        return (sps_header_t){settings->id_header, id != NULL ? id : ""};
    }
    bool secure = settings->cookie_secure == SPS_AUTO ? strcmp(ap_http_scheme(r), "https") == 0
                                                      : settings->cookie_secure == SPS_ON;
    sps_buffer_printf(
        &cookie, "%s=%s", settings->cookie_name,
        id != NULL ? sps_id_encode(id, settings->cookie_route, settings->cookie_base64, r->pool)
                   : "");
    if (id == NULL || settings->cookie_max_age >= 0) {
        add_age(&cookie, id != NULL ? settings->cookie_max_age : 0);
    }
    add_option(&cookie, "Domain", sps_cookie_domain(r, &settings->cookie_domain));
    add_option(&cookie, "Path", settings->cookie_path);
    add_option(&cookie, "Secure", secure ? "" : NULL);
    add_option(&cookie, "HttpOnly", settings->cookie_http_only ? "" : NULL);
    add_option(&cookie, "SameSite", same_site[settings->cookie_same_site]);
    add_option(&cookie, "Partitioned", settings->cookie_partitioned ? "" : NULL);
    return (sps_header_t){"Set-Cookie", sps_buffer_text(&cookie)};
}

static bool names_cookie(const char *pair, const sps_settings_t *settings)
{
    apr_size_t length = strlen(settings->cookie_name);
    return strncmp(pair, settings->cookie_name, length) == 0 && pair[length] == '=';
}

static bool carries_id(const apr_table_entry_t *entry, const void *baton)
{
    const sps_settings_t *settings = baton;

    if (settings->id_header != NULL) {
        return ap_cstr_casecmp(entry->key, settings->id_header) == 0;
    }
    return ap_cstr_casecmp(entry->key, "Set-Cookie") == 0 && names_cookie(entry->val, settings);
}

static bool any_carries_id(const apr_table_t *headers, const sps_settings_t *settings)
{
    const apr_array_header_t *entries = apr_table_elts(headers);

    for (int i = 0; i < entries->nelts; i++) {
        if (carries_id(&APR_ARRAY_IDX(entries, i, apr_table_entry_t), settings)) {
            return true;
        }
    }
    return false;
}

bool sps_cookie_in_response(const request_rec *r, const sps_settings_t *settings)
{
    return any_carries_id(r->headers_out, settings) || any_carries_id(r->err_headers_out, settings);
}

void sps_cookie_send(request_rec *r, const sps_settings_t *settings, sps_header_t header)
{
    sps_headers_remove_if(r->headers_out, carries_id, settings);
    sps_headers_remove_if(r->err_headers_out, carries_id, settings);
    apr_table_addn(r->err_headers_out, header.name, header.value); /* this table survives errors */
}

void sps_cookie_forward(request_rec *r, const sps_settings_t *settings, const char *id)
{
    const char *name = settings->id_header != NULL ? settings->id_header : "Cookie";
    const char *sent = settings->id_header != NULL ? NULL : apr_table_get(r->headers_in, name);
    const apr_array_header_t *pairs = apr_cstr_split(sent != NULL ? sent : "", ";", true, r->pool);
    sps_buffer_t value = {.pool = r->pool};

    if (id != NULL && settings->id_header != NULL) {
        sps_buffer_add_text(&value, id);
    }
    else if (id != NULL) {
        sps_buffer_printf(
            &value, "%s=%s", settings->cookie_name,
            sps_id_encode(id, settings->cookie_route, settings->cookie_base64, r->pool));
    }
    for (int i = 0; i < pairs->nelts; i++) {
        const char *pair = APR_ARRAY_IDX(pairs, i, const char *);
        if (!names_cookie(pair, settings)) {
            sps_buffer_printf(&value, "%s%s", value.size > 0 ? "; " : "", pair);
        }
    }
    apr_table_unset(r->headers_in, name);
    if (value.size > 0) {
        apr_table_setn(r->headers_in, name, sps_buffer_text(&value));
    }
}
