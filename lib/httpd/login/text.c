/* Form fields, URLs to return to, and lists of authorities. */
#include "config.h"
#include "httpd/login/text.h"

#include <apr_cstr.h>
#include <apr_escape.h>
#include <apr_strings.h>

#include "base/buffer.h"

/* What follows the first `mark`; no data if there is none. */
static sps_bytes_t after(sps_bytes_t text, const char *mark)
{
    apr_size_t size = strlen(mark);
    const unsigned char *at = text.data != NULL ? memmem(text.data, text.size, mark, size) : NULL;

    return at != NULL ? (sps_bytes_t){at + size, text.size - size - (at - text.data)}
                      : (sps_bytes_t){0};
}

static const char *up_to(sps_bytes_t text, char end, apr_pool_t *pool)
{
    const unsigned char *at = memchr(text.data, end, text.size);
    return apr_pstrmemdup(pool, (const char *)text.data,
                          at != NULL ? (apr_size_t)(at - text.data) : text.size);
}

static const char *encoded_field(sps_bytes_t form, const char *name, apr_pool_t *pool)
{
    const char *key = apr_pstrcat(pool, apr_pescape_urlencoded(pool, name), "=", NULL);
    apr_size_t size = strlen(key);

    for (; form.data != NULL; form = after(form, "&")) {
        if (form.size >= size && memcmp(form.data, key, size) == 0) {
            return apr_punescape_url(
                pool, up_to((sps_bytes_t){form.data + size, form.size - size}, '&', pool), NULL,
                NULL, 1);
        }
    }
    return NULL;
}

/* The parts' boundaries are not checked. A file that imitates the field gains nothing by that: the
 * value has to be right all the same. */
static const char *multipart_field(sps_bytes_t form, const char *name, apr_pool_t *pool)
{
    sps_bytes_t rest = after(form, apr_pstrcat(pool, " name=\"", name, "\"", NULL));

    if (rest.data == NULL) {
        rest = after(form, apr_pstrcat(pool, " name=", name, NULL)); /* .NET does not quote it */
    }
    rest = after(rest, "\r\n\r\n");
    return rest.data != NULL ? up_to(rest, '\r', pool) : NULL;
}

const char *sps_form_field(sps_bytes_t form, bool multipart, const char *name, apr_pool_t *pool)
{
    return multipart ? multipart_field(form, name, pool) : encoded_field(form, name, pool);
}

/* What follows the host and port; NULL if the URL is not one of this host. */
static const char *after_host(const char *url, const char *host)
{
    apr_size_t scheme = apr_cstr_casecmpn(url, "http://", 7) == 0    ? 7
                        : apr_cstr_casecmpn(url, "https://", 8) == 0 ? 8
                                                                     : 0;

    if (scheme == 0 || apr_cstr_casecmpn(url + scheme, host, strlen(host)) != 0) {
        return NULL;
    }
    url += scheme + strlen(host);
    if (*url == ':') {
        url += 1 + strspn(url + 1, "0123456789");
    }
    return *url == '\0' || *url == '/' || *url == '?' ? url : NULL;
}

/* Browsers take "//" and "/\" for the start of a host, and first drop tabs and line breaks. */
const char *sps_local_url(const char *url, const char *host, apr_pool_t *pool)
{
    const char *at = *url == '/' ? url : after_host(url, host);
    sps_buffer_t local = {.pool = pool};

    if (at == NULL) {
        return NULL;
    }
    sps_buffer_add_byte(&local, '/');
    for (at += strspn(at, "/\\"); *at != '\0'; at++) {
        unsigned char byte = (unsigned char)*at;
        if (byte <= ' ' || byte > '~' || strchr("\"'<>", byte) != NULL) {
            sps_buffer_printf(&local, "%%%02X", byte);
        }
        else {
            sps_buffer_add_byte(&local, byte);
        }
    }
    return sps_buffer_text(&local);
}

#define SEPARATORS ", \t"

static void add_once(apr_array_header_t *authorities, const char *name)
{
    for (int i = 0; i < authorities->nelts; i++) {
        if (strcmp(APR_ARRAY_IDX(authorities, i, const char *), name) == 0) {
            return;
        }
    }
    APR_ARRAY_PUSH(authorities, const char *) = name;
}

static bool lists_roles(const char *value)
{
    while (strncmp(value += strspn(value, SEPARATORS), "ROLE_", 5) == 0) {
        value += strcspn(value, SEPARATORS);
    }
    return *value == '\0';
}

/* A word with "=" starts a distinguished name, whose commas and spaces separate nothing. Nor do
 * those of any other value from LDAP, such as "Domain Admins", unless it is plainly a list. */
static void add_value(apr_array_header_t *authorities, const char *value, bool from_ldap)
{
    bool whole = from_ldap && !lists_roles(value);

    while (*(value += strspn(value, SEPARATORS)) != '\0') {
        apr_size_t size = strcspn(value, SEPARATORS);
        if (whole || memchr(value, '=', size) != NULL) {
            size = strlen(value);
        }
        add_once(authorities, apr_pstrmemdup(authorities->pool, value, size));
        value += size;
    }
}

/* mod_authnz_ldap joins an attribute's values with "; ". Inside a name, a backslash escapes. */
void sps_authorities_add(apr_array_header_t *authorities, const char *text, bool from_ldap)
{
    const char *start = text;

    for (const char *at = text; *at != '\0'; at++) {
        if (*at == '\\' && at[1] != '\0') {
            at++;
        }
        else if (*at == ';' && at[1] == ' ') {
            add_value(authorities, apr_pstrmemdup(authorities->pool, start, at - start), from_ldap);
            start = at + 1;
        }
    }
    add_value(authorities, start, from_ldap);
}
