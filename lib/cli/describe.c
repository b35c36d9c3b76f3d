/* Sessions and users on standard output, for people or as JSON. */
#include "config.h"
#include "cli/describe.h"

#include <apr_escape.h>
#include <apr_strings.h>

#include "admin/record.h"
#include "base/text.h"
#include "cli/input.h"
#include "codec/value.h"

#define SESSION_COLUMNS "%-36s  %-20s  %-20s  %-*s"
#define USER_ROW "%8s  %-20s  %s\n"
#define TIME_WIDTH 20
#define FIELD "%-12s %s\n"
#define HEAD_SIZE 32

/* The session being described: its record, and what follows from that. */
typedef struct subject_t {
    const sps_record_t *record;
    const char *principal;
    const sps_login_t *user;
    apr_array_header_t *attributes; /* by name */
    apr_pool_t *pool;
    sps_serializer_t serializer; /* only where values are shown */
} subject_t;

static subject_t subject_of(const sps_record_t *record, apr_pool_t *pool)
{
    sps_session_t *session = sps_record_open(record, pool);

    return (subject_t){record, sps_session_principal(session), sps_session_user(session),
                       sps_record_attributes(record, pool), .pool = pool};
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

/* INT64_MAX is the expiry of a session that has none. */
static const char *json_time(int64_t time, apr_pool_t *pool)
{
    return sps_describe_string(time != INT64_MAX ? sps_time_text(time, true, pool) : NULL, pool);
}

static const char *plain_time(int64_t time, apr_pool_t *pool)
{
    return time != INT64_MAX ? sps_time_text(time, false, pool) : "never";
}

static int64_t expiry_of(const sps_record_t *record)
{
    return sps_expiry(record->last_access, record->interval);
}

/* NULL if the value cannot be shown. */
static const char *value_json(const subject_t *subject, const sps_attribute_t *attribute,
                              sps_result_t *why)
{
    sps_buffer_t out = {.pool = subject->pool};

    return sps_attribute_render(attribute->name, attribute->value, subject->serializer,
                                SPS_CLI_SIZE_MAX, &out, why) == SPS_OK
               ? sps_buffer_text(&out)
               : NULL;
}

/* The members that a listing and a single session share, named as Spring Boot Actuator has them. */
static void print_json_members(const subject_t *subject)
{
    const sps_record_t *record = subject->record;
    apr_pool_t *pool = subject->pool;

    printf("\"id\":%s,\"principal\":%s,\"creationTime\":%s,\"lastAccessedTime\":%s,"
           "\"maxInactiveInterval\":%d,\"expiryTime\":%s,\"attributeNames\":[",
           sps_describe_string(record->id, pool), sps_describe_string(subject->principal, pool),
           json_time(record->created, pool), json_time(record->last_access, pool),
           (int)record->interval, json_time(expiry_of(record), pool));
    for (int i = 0; i < subject->attributes->nelts; i++) {
        const char *name = APR_ARRAY_IDX(subject->attributes, i, sps_attribute_t).name;
        printf("%s%s", i > 0 ? "," : "", sps_describe_string(name, pool));
    }
    putchar(']');
}

static void print_json_attributes(const subject_t *subject)
{
    sps_buffer_t omitted = {.pool = subject->pool};
    const char *separator = "";
    sps_result_t why;

    fputs("\"attributes\":{", stdout);
    for (int i = 0; i < subject->attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(subject->attributes, i, sps_attribute_t);
        const char *name = sps_describe_string(attribute->name, subject->pool);
        const char *value = value_json(subject, attribute, &why);
        if (value != NULL) {
            printf("%s%s:%s", separator, name, value);
            separator = ",";
        }
        else {
            sps_buffer_printf(&omitted, "%s%s:%s", omitted.size > 0 ? "," : "", name,
                              sps_describe_string(why.message, subject->pool));
        }
    }
    printf("},\"omitted\":{%s}", sps_buffer_text(&omitted));
}

/* Each value's size and first bytes, which tell its format. */
static void print_json_stored(const subject_t *subject)
{
    printf("\"primaryId\":%s,\"stored\":{",
           sps_describe_string(subject->record->primary_id, subject->pool));
    for (int i = 0; i < subject->attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(subject->attributes, i, sps_attribute_t);
        apr_size_t size = attribute->value.size;
        printf("%s%s:{\"size\":%zu", i > 0 ? "," : "",
               sps_describe_string(attribute->name, subject->pool), size);
        if (size > 0 && !sps_attribute_reserved(attribute->name)) {
            printf(",\"head\":\"%s\"", apr_pescape_hex(subject->pool, attribute->value.data,
                                                       size < HEAD_SIZE ? size : HEAD_SIZE, 0));
        }
        putchar('}');
    }
    putchar('}');
}

static void print_json_session(const subject_t *subject)
{
    const sps_login_t *user = subject->user;

    putchar('{');
    print_json_members(subject);
    printf(",\"authenticated\":%s,\"authorities\":[", user != NULL ? "true" : "false");
    for (int i = 0; user != NULL && i < user->authorities->nelts; i++) {
        const char *authority = APR_ARRAY_IDX(user->authorities, i, const char *);
        printf("%s%s", i > 0 ? "," : "", sps_describe_string(authority, subject->pool));
    }
    fputs("],", stdout);
    print_json_attributes(subject);
    putchar(',');
    print_json_stored(subject);
    puts("}");
}

static void print_field(const char *name, const char *value, apr_pool_t *pool)
{
    printf(FIELD, name, sps_text_printable(value, pool));
}

static void print_plain_attributes(const subject_t *subject)
{
    apr_pool_t *pool = subject->pool;
    sps_result_t why;

    print_field("attributes", apr_itoa(pool, subject->attributes->nelts), pool);
    for (int i = 0; i < subject->attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(subject->attributes, i, sps_attribute_t);
        const char *value = value_json(subject, attribute, &why);
        if (value == NULL) {
            value = apr_psprintf(pool, "(%" APR_SIZE_T_FMT " bytes not shown: %s)",
                                 attribute->value.size, why.message);
        }
        printf("  %s = %s\n", sps_text_printable(attribute->name, pool),
               sps_text_printable(value, pool));
    }
}

static void print_plain_session(const subject_t *subject)
{
    const sps_record_t *record = subject->record;
    apr_pool_t *pool = subject->pool;

    print_field("id", record->id, pool);
    if (subject->principal != NULL) {
        print_field("principal", subject->principal, pool);
    }
    print_field("logged in", subject->user != NULL ? "yes" : "no", pool);
    for (int i = 0; subject->user != NULL && i < subject->user->authorities->nelts; i++) {
        print_field("authority", APR_ARRAY_IDX(subject->user->authorities, i, const char *), pool);
    }
    print_field("created", plain_time(record->created, pool), pool);
    print_field("last access", plain_time(record->last_access, pool), pool);
    if (record->interval >= 0) {
        print_field("timeout", apr_psprintf(pool, "%ds", (int)record->interval), pool);
    }
    print_field("expires", plain_time(expiry_of(record), pool), pool);
    print_plain_attributes(subject);
}

void sps_describe_session(const sps_record_t *record, sps_serializer_t serializer, bool json,
                          apr_pool_t *pool)
{
    subject_t subject = subject_of(record, pool);

    subject.serializer = serializer;
    if (json) {
        print_json_session(&subject);
    }
    else {
        print_plain_session(&subject);
    }
}

static void print_session_columns(const sps_listing_t *listing, const char *const columns[5])
{
    printf(SESSION_COLUMNS, columns[0], columns[1], columns[2],
           listing->with_owner ? TIME_WIDTH : 0, columns[3]);
    printf("%s%s\n", listing->with_owner ? "  " : "", listing->with_owner ? columns[4] : "");
}

void sps_listing_add_session(sps_listing_t *listing, const sps_record_t *record, apr_pool_t *pool)
{
    bool first = listing->rows++ == 0;

    if (listing->json) {
        subject_t subject = subject_of(record, pool);
        fputs(first ? "[{" : ",{", stdout);
        print_json_members(&subject);
        putchar('}');
        return;
    }
    if (first) {
        print_session_columns(listing,
                              (const char *[]){"ID", "CREATED", "LAST ACCESS", "EXPIRES", "USER"});
    }
    const char *owner = sps_record_owner(record, pool);
    print_session_columns(
        listing,
        (const char *[]){sps_text_printable(record->id, pool), plain_time(record->created, pool),
                         plain_time(record->last_access, pool), plain_time(expiry_of(record), pool),
                         owner != NULL ? sps_text_printable(owner, pool) : "-"});
}

void sps_listing_add_user(sps_listing_t *listing, const sps_user_t *user, apr_pool_t *pool)
{
    bool first = listing->rows++ == 0;
    const char *sessions = apr_psprintf(pool, "%" APR_INT64_T_FMT, user->sessions);

    if (listing->json) {
        printf("%s{\"principal\":%s,\"sessions\":%s,\"lastAccessedTime\":%s}", first ? "[" : ",",
               sps_describe_string(user->name, pool), sessions, json_time(user->last_access, pool));
        return;
    }
    if (first) {
        printf(USER_ROW, "SESSIONS", "LAST ACCESS", "USER");
    }
    printf(USER_ROW, sessions, plain_time(user->last_access, pool),
           sps_text_printable(user->name, pool));
}

void sps_listing_end(const sps_listing_t *listing)
{
    if (listing->json) {
        puts(listing->rows > 0 ? "]" : "[]");
    }
}
