/* Reading and putting together the text of statements. */
#include "config.h"
#include "store/sql/text.h"

#include "base/buffer.h"

const char *sps_sql_replace(const char *text, const char *mark, const char *with, apr_pool_t *pool)
{
    sps_buffer_t out = {.pool = pool};
    const char *found = strstr(text, mark);

    if (found == NULL) {
        return text;
    }
    for (; found != NULL; found = strstr(text, mark)) {
        sps_buffer_add(&out, text, (apr_size_t)(found - text));
        sps_buffer_add_text(&out, with != NULL ? with : "");
        text = found + strlen(mark);
    }
    sps_buffer_add_text(&out, text);
    return sps_buffer_text(&out);
}

const char *sps_sql_repeat(const char *text, const char *separator, int count, apr_pool_t *pool)
{
    sps_buffer_t out = {.pool = pool};

    for (int i = 0; i < count; i++) {
        sps_buffer_add_text(&out, i > 0 ? separator : "");
        sps_buffer_add_text(&out, text);
    }
    return sps_buffer_text(&out);
}

const char *sps_sql_scan(const char *sql, const char *characters)
{
    static const char *const enclosures[][2] = {{"'", "'"},   {"\"", "\""}, {"`", "`"},
                                                {"$$", "$$"}, {"--", "\n"}, {"/*", "*/"}};

    while (*sql != '\0' && strchr(characters, *sql) == NULL) {
        const char *next = sql + 1;
        for (apr_size_t i = 0; i < sizeof enclosures / sizeof *enclosures; i++) {
            apr_size_t size = strlen(enclosures[i][0]);
            if (strncmp(sql, enclosures[i][0], size) == 0) {
                const char *end = strstr(sql + size, enclosures[i][1]);
                next = end != NULL ? end + strlen(enclosures[i][1]) : sql + strlen(sql);
            }
        }
        sql = next;
    }
    return sql;
}
