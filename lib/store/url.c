/* Store URLs and password files, as people write them. */
#include "config.h"
#include "store/url.h"

#include <apr_cstr.h>
#include <apr_file_io.h>
#include <apr_lib.h>
#include <apr_strings.h>

#include "base/buffer.h"
#include "base/quantity.h"
#include "store/jdbc.h"
#include "store/odbc_string.h"

#define PASSWORD_FILE_MAX 4096
#define ENCODE_HINT "write / ? # and % in a password as %2F %3F %23 and %25"

/* How the driver that a URL was written for reads its query. */
typedef enum escaping_t {
    PERCENTS,
    PERCENTS_AND_PLUSES, /* as Java's URLDecoder does */
    NONE
} escaping_t;

static int hex_value(char digit)
{
    return apr_isdigit(digit) ? digit - '0' : apr_tolower(digit) - 'a' + 10;
}

/* Whether each percent sign starts an escape, of something other than NUL. */
static bool is_escaped(const char *text)
{
    for (; (text = strchr(text, '%')) != NULL; text++) {
        if (!apr_isxdigit(text[1]) || !apr_isxdigit(text[2]) ||
            (text[1] == '0' && text[2] == '0')) {
            return false;
        }
    }
    return true;
}

/* Decodes in place. */
static sps_code_t decode(char *text, const char *part, sps_result_t *result)
{
    char *out = text;

    if (!is_escaped(text)) {
        return sps_fail(result, SPS_E_INVALID,
                        "the URL's %s has a bad percent escape; write %% itself as %%25", part);
    }
    for (; *text != '\0'; text++, out++) {
        *out = *text;
        if (*text == '%') {
            *out = (char)(hex_value(text[1]) << 4 | hex_value(text[2]));
            text += 2;
        }
    }
    *out = '\0';
    return SPS_OK;
}

/* Ends the text at the first `separator` and returns what followed it; NULL if there is none. */
static char *split(char *text, char separator)
{
    char *found = strchr(text, separator);
    if (found == NULL) {
        return NULL;
    }
    *found = '\0';
    return found + 1;
}

static sps_code_t parse_host(char *text, sps_host_t *host, sps_result_t *result)
{
    bool bracketed = *text == '[';
    int64_t port = 0;

    text += bracketed;
    char *rest = bracketed ? split(text, ']') : text;
    if (rest == NULL) {
        return sps_fail(result, SPS_E_INVALID, "the URL's IPv6 address lacks its closing ]");
    }
    char *digits = split(rest, ':');
    if ((rest != text && *rest != '\0') ||
        (digits != NULL && sps_integer_parse(digits, 1, 65535, &port, result) != SPS_OK)) {
        return sps_fail(result, SPS_E_INVALID,
                        "the URL's port is not a number from 1 to 65535; put an IPv6 address in "
                        "brackets, and %s",
                        ENCODE_HINT);
    }
    *host = (sps_host_t){text, (int)port};
    return decode(text, "host", result);
}

static sps_code_t parse_authority(char *text, sps_url_t *url, sps_result_t *result)
{
    char *at = strrchr(text, '@');

    if (at != NULL) {
        *at = '\0';
        char *password = split(text, ':');
        if (decode(text, "user", result) != SPS_OK ||
            (password != NULL && decode(password, "password", result) != SPS_OK)) {
            return result->code;
        }
        url->user = *text != '\0' ? text : NULL;
        url->password = password;
        text = at + 1;
    }
    while (text != NULL && *text != '\0') {
        char *next = split(text, ',');
        if (parse_host(text, apr_array_push(url->hosts), result) != SPS_OK) {
            return result->code;
        }
        text = next;
    }
    return SPS_OK;
}

static escaping_t escaping_of(const sps_url_t *url, const char *query)
{
    bool mysql = strcmp(url->scheme, "mysql") == 0;

    if (!url->jdbc) {
        return PERCENTS;
    }
    if (strcmp(url->scheme, "mariadb") == 0 ||
        (mysql && query != NULL && strstr(query, "permitMysqlScheme") != NULL)) {
        return NONE;
    }
    return mysql || strcmp(url->scheme, "postgresql") == 0 ? PERCENTS_AND_PLUSES : PERCENTS;
}

static void decode_pluses(char *text, escaping_t escaping)
{
    while (escaping == PERCENTS_AND_PLUSES && (text = strchr(text, '+')) != NULL) {
        *text = ' ';
    }
}

/* `value` may be NULL. Where the driver decodes nothing, a login is taken as it stands; any other
 * value with an escape can only have been written for us. */
static sps_code_t add_parameter(char *name, char *value, escaping_t escaping, sps_url_t *url,
                                sps_result_t *result)
{
    if (decode(name, "query", result) != SPS_OK) {
        return result->code;
    }
    const char **login = apr_cstr_casecmp(name, "user") == 0       ? &url->user
                         : apr_cstr_casecmp(name, "password") == 0 ? &url->password
                                                                   : NULL;
    bool literal = value == NULL || (escaping == NONE && (login != NULL || !is_escaped(value)));
    if (!literal) {
        decode_pluses(value, escaping);
        if (decode(value, "query", result) != SPS_OK) {
            return result->code;
        }
    }
    if (login != NULL) {
        *login = value;
    }
    else if (*name != '\0') {
        apr_table_setn(url->parameters, name, value != NULL ? value : "");
    }
    return SPS_OK;
}

static sps_code_t parse_parameters(char *text, escaping_t escaping, sps_url_t *url,
                                   sps_result_t *result)
{
    for (char *next = NULL; text != NULL; text = next) {
        next = split(text, '&');
        text += strncmp(text, "amp;", 4) == 0 ? 4 : 0; /* pasted from XML */
        char *value = split(text, '=');
        if (add_parameter(text, value, escaping, url, result) != SPS_OK) {
            return result->code;
        }
    }
    return SPS_OK;
}

static const char *show(const sps_url_t *url, bool has_authority, apr_pool_t *pool)
{
    sps_buffer_t out = {.pool = pool};

    sps_buffer_printf(&out, "%s:%s", url->scheme, has_authority ? "//" : "");
    for (int i = 0; i < url->hosts->nelts; i++) {
        const sps_host_t *host = &APR_ARRAY_IDX(url->hosts, i, sps_host_t);
        bool ipv6 = strchr(host->name, ':') != NULL;
        sps_buffer_printf(&out, "%s%s%s%s", i > 0 ? "," : "", ipv6 ? "[" : "", host->name,
                          ipv6 ? "]" : "");
        if (host->port != 0) {
            sps_buffer_printf(&out, ":%d", host->port);
        }
    }
    sps_buffer_add_text(&out, url->path);
    return sps_buffer_text(&out);
}

/* Takes "scheme:" and returns what follows. */
static char *take_scheme(char *text, sps_url_t *url)
{
    char *end = text;

    for (; apr_isalnum(*end) || (*end != '\0' && strchr("+-.", *end) != NULL); end++) {
        *end = (char)apr_tolower(*end);
    }
    if (!apr_isalpha(*text) || *end != ':') {
        return NULL;
    }
    *end = '\0';
    url->scheme = text;
    return end + 1;
}

/* Skips the name of the Spring Boot property that a URL was pasted with. */
static const char *skip_property(const char *text)
{
    static const char property[] = "spring.datasource.url=";
    return apr_cstr_casecmpn(text, property, sizeof property - 1) == 0 ? text + sizeof property - 1
                                                                       : text;
}

/* `rest` is what follows the scheme. */
static sps_code_t parse_rest(char *rest, sps_url_t *url, apr_pool_t *pool, sps_result_t *result)
{
    char *query = split(rest, '?');
    escaping_t escaping = escaping_of(url, query);
    bool has_authority = strncmp(rest, "//", 2) == 0;
    char *authority = has_authority ? rest + 2 : rest;
    apr_size_t authority_size = has_authority ? strcspn(authority, "/") : 0;
    char *path = apr_pstrdup(pool, authority + authority_size);
    authority[authority_size] = '\0';
    /* Either may be a misplaced password, which would then be shown as a host or a path. */
    if ((authority_size > 0 || !has_authority) && strchr(path, '@') != NULL) {
        return sps_fail(result, SPS_E_INVALID,
                        "the URL has an @ in its path; write scheme://user:password@host/path, and "
                        "%s",
                        ENCODE_HINT);
    }
    const char *at = strrchr(authority, '@');
    if (strchr(at != NULL ? at : authority, '=') != NULL || strchr(path, '=') != NULL) {
        return sps_fail(result, SPS_E_INVALID,
                        "the URL has an = in its host or path; parameters follow a ?, and %%3D "
                        "stands for the sign itself");
    }
    decode_pluses(path, escaping);
    if (parse_authority(authority, url, result) != SPS_OK ||
        decode(path, "path", result) != SPS_OK ||
        parse_parameters(query, escaping, url, result) != SPS_OK) {
        return result->code;
    }
    url->path = path;
    url->shown = show(url, has_authority, pool);
    return SPS_OK;
}

sps_code_t sps_url_parse(const char *text, sps_url_t *url, apr_pool_t *pool, sps_result_t *result)
{
    *url = (sps_url_t){.hosts = apr_array_make(pool, 1, sizeof(sps_host_t)),
                       .parameters = apr_table_make(pool, 2)};
    char *rest = take_scheme(apr_pstrdup(pool, skip_property(text)), url);
    if (rest != NULL && strcmp(url->scheme, "jdbc") == 0) {
        url->jdbc = true;
        if (sps_jdbc_simplify(rest, &rest, pool, result) != SPS_OK) {
            return result->code;
        }
        rest = take_scheme(rest, url);
    }
    if (rest == NULL) {
        return sps_fail(result, SPS_E_INVALID,
                        "expected a URL such as postgresql://user@host/database or "
                        "sqlite:///path/to/file");
    }
    if (strcmp(url->scheme, "odbc") == 0 && *rest != '/') {
        return sps_odbc_string_parse(rest, url, pool, result);
    }
    sps_code_t code = parse_rest(rest, url, pool, result);
    if (code != SPS_OK) {
        sps_jdbc_redirect(url->scheme, result); /* which says more, if it applies */
    }
    return code;
}

sps_code_t sps_url_read_password(const char *path, const char **password, apr_pool_t *pool,
                                 sps_result_t *result)
{
    char *text = apr_palloc(pool, PASSWORD_FILE_MAX + 1);
    apr_size_t size = 0;
    apr_file_t *file = NULL;
    char reason[120];

    apr_status_t status = apr_file_open(&file, path, APR_FOPEN_READ, APR_FPROT_OS_DEFAULT, pool);
    if (status == APR_SUCCESS) {
        status = apr_file_read_full(file, text, PASSWORD_FILE_MAX, &size);
        apr_file_close(file);
    }
    if (status != APR_EOF) {
        return sps_fail(result, SPS_E_INVALID, "cannot read a password from %s: %s", path,
                        status == APR_SUCCESS ? "it is too long"
                                              : apr_strerror(status, reason, sizeof reason));
    }
    if (memchr(text, '\0', size) != NULL) {
        return sps_fail(result, SPS_E_INVALID,
                        "%s holds NUL bytes, as UTF-16 does; save it as UTF-8", path);
    }
    while (size > 0 && (text[size - 1] == '\n' || text[size - 1] == '\r')) {
        size--;
    }
    text[size] = '\0';
    text += strncmp(text, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0;
    if (*text == '\0' || strpbrk(text, "\r\n") != NULL) {
        return sps_fail(result, SPS_E_INVALID, "%s must hold the password alone, on one line",
                        path);
    }
    *password = text;
    return SPS_OK;
}
