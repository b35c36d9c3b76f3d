/* ODBC's connection strings: NAME=VALUE;NAME={VALUE}. */
#include "config.h"
#include "store/odbc_string.h"

#include <apr_cstr.h>
#include <apr_strings.h>

#include "base/buffer.h"

/* Any other attribute may be one of a driver's secrets. */
static const char *const shown_names[] = {"DSN",      "FILEDSN", "Driver",   "Server", "Servername",
                                          "Hostname", "Port",    "Database", "DBQ",    NULL};
static const char *const password_names[] = {"PWD", "Password", NULL};

static bool is_among(const char *name, const char *const *names)
{
    while (*names != NULL && apr_cstr_casecmp(name, *names) != 0) {
        names++;
    }
    return *names != NULL;
}

static char *copy_trimmed(const char *text, apr_size_t size, apr_pool_t *pool)
{
    while (size > 0 && text[size - 1] == ' ') {
        size--;
    }
    return apr_pstrmemdup(pool, text, size);
}

/* Returns where the value ends, or NULL if its braces are not closed. Within them, }} is a }. */
static const char *read_value(const char *text, sps_buffer_t *value)
{
    if (*text != '{') {
        sps_buffer_add(value, text, strcspn(text, ";"));
        return text + value->size;
    }
    for (text++; *text != '\0'; text++) {
        if (text[0] == '}' && text[1] != '}') {
            text += 1 + strspn(text + 1, " ");
            return *text == ';' || *text == '\0' ? text : NULL;
        }
        text += *text == '}';
        sps_buffer_add_byte(value, (unsigned char)*text);
    }
    return NULL;
}

static int show_attribute(void *baton, const char *name, const char *value)
{
    if (is_among(name, shown_names)) {
        sps_buffer_printf(baton, "%s=%s;", name, value);
    }
    return 1;
}

static const char *show(const sps_url_t *url, apr_pool_t *pool)
{
    sps_buffer_t out = {.pool = pool};

    apr_table_do(show_attribute, &out, url->parameters, NULL);
    out.size -= out.size > 0;
    return apr_pstrcat(pool, "odbc:", sps_buffer_text(&out), NULL);
}

sps_code_t sps_odbc_string_parse(const char *text, sps_url_t *url, apr_pool_t *pool,
                                 sps_result_t *result)
{
    while (*(text += strspn(text, "; ")) != '\0') {
        sps_buffer_t value = {.pool = pool};
        const char *sign = text + strcspn(text, "=;");
        const char *start = *sign == '=' ? sign + 1 + strspn(sign + 1, " ") : NULL;
        const char *end = start != NULL ? read_value(start, &value) : NULL;
        if (end == NULL) {
            return sps_fail(result, SPS_E_INVALID,
                            "expected odbc:NAME=VALUE;NAME=VALUE, as in odbc:DSN=sessions; put "
                            "{braces} around a value that has a semicolon, and double any } in it");
        }
        const char *name = copy_trimmed(text, (apr_size_t)(sign - text), pool);
        if (is_among(name, password_names)) {
            url->password = sps_buffer_text(&value);
        }
        else {
            apr_table_addn(url->parameters, name,
                           copy_trimmed(start, (apr_size_t)(end - start), pool));
        }
        text = end;
    }
    url->path = "";
    url->shown = show(url, pool);
    return SPS_OK;
}

static int write_attribute(void *baton, const char *name, const char *value)
{
    sps_buffer_printf(baton, "%s=%s;", name, value);
    return 1;
}

/* Not every driver takes braces, so they are used only where they are needed. */
const char *sps_odbc_string_write(const sps_url_t *url, apr_pool_t *pool)
{
    sps_buffer_t out = {.pool = pool};

    apr_table_do(write_attribute, &out, url->parameters, NULL);
    if (url->password != NULL) {
        bool braced = strpbrk(url->password, ";{} +%") != NULL;
        sps_buffer_add_text(&out, braced ? "PWD={" : "PWD=");
        for (const char *at = url->password; *at != '\0'; at++) {
            sps_buffer_add(&out, *at == '}' ? "}}" : at, *at == '}' ? 2 : 1);
        }
        sps_buffer_add_text(&out, braced ? "};" : ";");
    }
    return sps_buffer_text(&out);
}
