#include "config.h"
#include "cli/describe.h"

#include <stdlib.h>

#include <apr_escape.h>
#include <apr_strings.h>

#include "base/text.h"
#include "cli/cli.h"
#include "codec/value.h"
#include "session/session.h"

#define LIST_ROW "%-36s  %-20s  %-20s  %s\n"
#define FIELD "%-12s %s\n"
#define HEAD_SIZE 32

/* A record and what follows from it. */
typedef struct view_t {
    const sps_record_t *record;
    const char *principal;
    const sps_login_t *user;
    apr_array_header_t *attributes; /* by name */
    apr_pool_t *pool;
} view_t;

static int by_name(const void *a, const void *b)
{
    return strcmp(((const sps_attribute_t *)a)->name, ((const sps_attribute_t *)b)->name);
}

static view_t view_of(const sps_record_t *record, apr_pool_t *pool)
{
    static const sps_session_rules_t rules = SPS_SESSION_RULES_DEFAULT;
    sps_session_t *session = sps_session_open(&rules, record, pool);
    apr_array_header_t *sorted = apr_array_copy(pool, record->attributes);

    qsort(sorted->elts, (size_t)sorted->nelts, sizeof(sps_attribute_t), by_name);
    return (view_t){record, sps_session_principal(session), sps_session_user(session), sorted,
                    pool};
}

const char *sps_describe_string(const char *text, apr_pool_t *pool)
{
    sps_buffer_t out = {.pool = pool};

    if (text == NULL) {
        return "null";
    }
    sps_json_add_string(&out, text, strlen(text));
    return sps_buffer_text(&out);
}

/* ISO 8601, in UTC. NULL for the expiry of a session that has none. */
static const char *time_text(int64_t time, bool milliseconds, apr_pool_t *pool)
{
    time_t seconds = (time_t)(time / 1000);
    struct tm parts;
    char text[40];

    if (time == INT64_MAX) {
        return NULL;
    }
    if (time < 0 || gmtime_r(&seconds, &parts) == NULL ||
        strftime(text, sizeof text, "%Y-%m-%dT%H:%M:%S", &parts) == 0) {
        return apr_psprintf(pool, "%" APR_INT64_T_FMT, time);
    }
    return milliseconds ? apr_psprintf(pool, "%s.%03dZ", text, (int)(time % 1000))
                        : apr_pstrcat(pool, text, "Z", NULL);
}

static const char *json_time(int64_t time, apr_pool_t *pool)
{
    return sps_describe_string(time_text(time, true, pool), pool);
}

static const char *plain_time(int64_t time, apr_pool_t *pool)
{
    const char *text = time_text(time, false, pool);
    return text != NULL ? text : "never";
}

static int64_t expiry_of(const sps_record_t *record)
{
    return sps_expiry(record->last_access, record->interval);
}

/* NULL if the value cannot be shown. */
static const char *value_json(const sps_attribute_t *attribute, apr_pool_t *pool, sps_result_t *why)
{
    sps_buffer_t out = {.pool = pool};

    return sps_value_render(attribute->value, SPS_CLI_SIZE_MAX, &out, why) == SPS_OK
               ? sps_buffer_text(&out)
               : NULL;
}

/* The members that a listing and a single session share, named as Spring Boot Actuator has them. */
static void print_json_members(const view_t *view)
{
    const sps_record_t *record = view->record;
    apr_pool_t *pool = view->pool;

    printf("\"id\":%s,\"principal\":%s,\"creationTime\":%s,\"lastAccessedTime\":%s,"
           "\"maxInactiveInterval\":%d,\"expiryTime\":%s,\"attributeNames\":[",
           sps_describe_string(record->id, pool), sps_describe_string(view->principal, pool),
           json_time(record->created, pool), json_time(record->last_access, pool),
           (int)record->interval, json_time(expiry_of(record), pool));
    for (int i = 0; i < view->attributes->nelts; i++) {
        const char *name = APR_ARRAY_IDX(view->attributes, i, sps_attribute_t).name;
        printf("%s%s", i > 0 ? "," : "", sps_describe_string(name, pool));
    }
    putchar(']');
}

static void print_json_attributes(const view_t *view)
{
    sps_buffer_t omitted = {.pool = view->pool};
    const char *separator = "";
    sps_result_t why;

    fputs("\"attributes\":{", stdout);
    for (int i = 0; i < view->attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(view->attributes, i, sps_attribute_t);
        const char *name = sps_describe_string(attribute->name, view->pool);
        const char *value = value_json(attribute, view->pool, &why);
        if (value != NULL) {
            printf("%s%s:%s", separator, name, value);
            separator = ",";
        }
        else {
            sps_buffer_printf(&omitted, "%s%s:%s", omitted.size > 0 ? "," : "", name,
                              sps_describe_string(why.message, view->pool));
        }
    }
    printf("},\"omitted\":{%s}", sps_buffer_text(&omitted));
}

/* Each value's size and first bytes, which tell its format. */
static void print_json_stored(const view_t *view)
{
    printf("\"primaryId\":%s,\"stored\":{",
           sps_describe_string(view->record->primary_id, view->pool));
    for (int i = 0; i < view->attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(view->attributes, i, sps_attribute_t);
        apr_size_t size = attribute->value.size;
        printf("%s%s:{\"size\":%zu", i > 0 ? "," : "",
               sps_describe_string(attribute->name, view->pool), size);
        if (size > 0 && !sps_attribute_reserved(attribute->name)) {
            printf(",\"head\":\"%s\"", apr_pescape_hex(view->pool, attribute->value.data,
                                                       size < HEAD_SIZE ? size : HEAD_SIZE, 0));
        }
        putchar('}');
    }
    putchar('}');
}

static void print_json_session(const view_t *view)
{
    const sps_login_t *user = view->user;

    putchar('{');
    print_json_members(view);
    printf(",\"authenticated\":%s,\"authorities\":[", user != NULL ? "true" : "false");
    for (int i = 0; user != NULL && i < user->authorities->nelts; i++) {
        const char *authority = APR_ARRAY_IDX(user->authorities, i, const char *);
        printf("%s%s", i > 0 ? "," : "", sps_describe_string(authority, view->pool));
    }
    fputs("],", stdout);
    print_json_attributes(view);
    putchar(',');
    print_json_stored(view);
    puts("}");
}

static void print_field(const char *name, const char *value, apr_pool_t *pool)
{
    printf(FIELD, name, sps_text_printable(value, pool));
}

static void print_plain_attributes(const view_t *view)
{
    apr_pool_t *pool = view->pool;
    sps_result_t why;

    print_field("attributes", apr_itoa(pool, view->attributes->nelts), pool);
    for (int i = 0; i < view->attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(view->attributes, i, sps_attribute_t);
        const char *value = value_json(attribute, pool, &why);
        if (value == NULL) {
            value = apr_psprintf(pool, "(%" APR_SIZE_T_FMT " bytes not shown: %s)",
                                 attribute->value.size, why.message);
        }
        printf("  %s = %s\n", sps_text_printable(attribute->name, pool),
               sps_text_printable(value, pool));
    }
}

static void print_plain_session(const view_t *view)
{
    const sps_record_t *record = view->record;
    apr_pool_t *pool = view->pool;

    print_field("id", record->id, pool);
    if (view->principal != NULL) {
        print_field("principal", view->principal, pool);
    }
    print_field("logged in", view->user != NULL ? "yes" : "no", pool);
    for (int i = 0; view->user != NULL && i < view->user->authorities->nelts; i++) {
        print_field("authority", APR_ARRAY_IDX(view->user->authorities, i, const char *), pool);
    }
    print_field("created", plain_time(record->created, pool), pool);
    print_field("last access", plain_time(record->last_access, pool), pool);
    if (record->interval >= 0) {
        print_field("timeout", apr_psprintf(pool, "%ds", (int)record->interval), pool);
    }
    print_field("expires", plain_time(expiry_of(record), pool), pool);
    print_plain_attributes(view);
}

void sps_describe_session(const sps_record_t *record, bool json, apr_pool_t *pool)
{
    view_t view = view_of(record, pool);

    if (json) {
        print_json_session(&view);
    }
    else {
        print_plain_session(&view);
    }
}

static void print_json_list(const apr_array_header_t *records, apr_pool_t *pool)
{
    putchar('[');
    for (int i = 0; i < records->nelts; i++) {
        view_t view = view_of(APR_ARRAY_IDX(records, i, sps_record_t *), pool);
        fputs(i > 0 ? ",{" : "{", stdout);
        print_json_members(&view);
        putchar('}');
    }
    puts("]");
}

void sps_describe_list(const apr_array_header_t *records, bool json, apr_pool_t *pool)
{
    if (json) {
        print_json_list(records, pool);
        return;
    }
    if (records->nelts > 0) {
        printf(LIST_ROW, "ID", "CREATED", "LAST ACCESS", "EXPIRES");
    }
    for (int i = 0; i < records->nelts; i++) {
        const sps_record_t *record = APR_ARRAY_IDX(records, i, sps_record_t *);
        printf(LIST_ROW, sps_text_printable(record->id, pool), plain_time(record->created, pool),
               plain_time(record->last_access, pool), plain_time(expiry_of(record), pool));
    }
}
