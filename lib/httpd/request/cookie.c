#include "config.h"
#include "httpd/request/cookie.h"

#include <apr_cstr.h>
#include <apr_lib.h>
#include <apr_strings.h>
#include <http_core.h>
#include <http_protocol.h>

#include "base/buffer.h"
#include "httpd/config/domain.h"
#include "httpd/request/headers.h"

sps_candidates_t sps_cookie_read(const request_rec *r, const sps_settings_t *settings,
                                 apr_pool_t *pool)
{
    if (settings->id_header != NULL) {
        return sps_id_candidates(apr_table_get(r->headers_in, settings->id_header), NULL, pool);
    }
    return sps_id_candidates(apr_table_get(r->headers_in, "Cookie"), settings->cookie_name, pool);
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

sps_header_t sps_cookie_format(request_rec *r, const sps_settings_t *settings, const char *id,
                               int32_t max_age)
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
    if (id == NULL || max_age >= 0) {
        add_age(&cookie, id != NULL ? max_age : 0);
    }
    add_option(&cookie, "Domain", sps_domain_for(r, &settings->cookie_domain));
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

static apr_table_entry_t *find_id(const apr_table_t *headers, const sps_settings_t *settings)
{
    const apr_array_header_t *entries = apr_table_elts(headers);

    for (int i = entries->nelts - 1; i >= 0; i--) {
        if (carries_id(&APR_ARRAY_IDX(entries, i, apr_table_entry_t), settings)) {
            return &APR_ARRAY_IDX(entries, i, apr_table_entry_t);
        }
    }
    return NULL;
}

apr_table_entry_t *sps_cookie_in_response(const request_rec *r, const sps_settings_t *settings)
{
    apr_table_entry_t *found = find_id(r->headers_out, settings);
    return found != NULL ? found : find_id(r->err_headers_out, settings);
}

const char *sps_cookie_passing_id(const apr_table_entry_t *cookie, const sps_settings_t *settings,
                                  apr_pool_t *pool)
{
    if (settings->id_header != NULL || ap_strcasestr(cookie->val, "Max-Age=") != NULL ||
        ap_strcasestr(cookie->val, "Expires=") != NULL) {
        return NULL;
    }
    const char *value = cookie->val + strlen(settings->cookie_name) + 1;
    return sps_id_decode(value, strcspn(value, ";"), pool);
}

void sps_cookie_make_lasting(apr_table_entry_t *cookie, int32_t max_age, apr_pool_t *pool)
{
    sps_buffer_t lasting = {.pool = pool};

    sps_buffer_add_text(&lasting, cookie->val);
    add_age(&lasting, max_age);
    cookie->val = (char *)sps_buffer_text(&lasting);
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
