#include "config.h"

#include "httpd/admin/describe.h"

#include <stdlib.h>

#include "codec/value.h"
#include "httpd/admin/exchange.h"

/* How much JSON a value may grow into. Escaping alone takes up to six times the stored size; far
 * beyond that, the value repeats itself through shared references. */
#define GROWTH_MAX 16
#define GROWTH_ALLOWANCE (16 << 10)

static int compare_names(const void *left, const void *right)
{
    return strcmp(((const sps_attribute_t *)left)->name, ((const sps_attribute_t *)right)->name);
}

static apr_array_header_t *sorted_attributes(const sps_record_t *record, apr_pool_t *pool)
{
    apr_array_header_t *sorted = apr_array_copy(pool, record->attributes);
    qsort(sorted->elts, (size_t)sorted->nelts, sizeof(sps_attribute_t), compare_names);
    return sorted;
}

/* As java.time.Instant prints itself. */
static void add_instant(sps_buffer_t *out, int64_t time)
{
    int fraction = (int)((time % 1000 + 1000) % 1000);
    time_t seconds = (time_t)(time / 1000 - (time % 1000 < 0));
    struct tm parts = {0};
    char text[64];
    gmtime_r(&seconds, &parts);
    strftime(text, sizeof text, "%Y-%m-%dT%H:%M:%S", &parts);
    if (fraction == 0) {
        sps_buffer_printf(out, "\"%sZ\"", text);
    }
    else {
        sps_buffer_printf(out, "\"%s.%03dZ\"", text, fraction);
    }
}

static void add_descriptor_members(sps_buffer_t *out, const sps_record_t *record,
                                   const apr_array_header_t *attributes)
{
    sps_buffer_add_text(out, "\"id\":");
    sps_admin_add_text(out, record->id);
    sps_buffer_add_text(out, ",\"attributeNames\":[");
    for (int i = 0; i < attributes->nelts; i++) {
        sps_buffer_add_text(out, i > 0 ? "," : "");
        sps_admin_add_text(out, APR_ARRAY_IDX(attributes, i, sps_attribute_t).name);
    }
    sps_buffer_add_text(out, "],\"creationTime\":");
    add_instant(out, record->created);
    sps_buffer_add_text(out, ",\"lastAccessedTime\":");
    add_instant(out, record->last_access);
    /* The repository hands out live sessions only. */
    sps_buffer_printf(out, ",\"maxInactiveInterval\":%d,\"expired\":false", record->interval);
}

void sps_admin_describe(sps_buffer_t *out, const sps_record_t *record)
{
    sps_buffer_add_byte(out, '{');
    add_descriptor_members(out, record, sorted_attributes(record, out->pool));
    sps_buffer_add_byte(out, '}');
}

static void add_user_members(sps_buffer_t *out, sps_session_t *session)
{
    const sps_login_t *user = sps_session_user(session);
    sps_buffer_add_text(out, ",\"principal\":");
    sps_admin_add_text(out, sps_session_principal(session));
    sps_buffer_printf(out, ",\"authenticated\":%s,\"authorities\":[",
                      user != NULL ? "true" : "false");
    for (int i = 0; user != NULL && i < user->authorities->nelts; i++) {
        sps_buffer_add_text(out, i > 0 ? "," : "");
        sps_admin_add_text(out, APR_ARRAY_IDX(user->authorities, i, const char *));
    }
    sps_buffer_add_byte(out, ']');
}

/* The codec hides the password fields that it knows. Spring also keeps tokens, and whole requests
 * with their headers, under its reserved names; mod_auth_form keeps a password as REALM-pw. */
static bool may_hold_credentials(const char *name)
{
    const char *suffix = strrchr(name, '-');
    return sps_attribute_reserved(name) || (suffix != NULL && ap_cstr_casecmp(suffix, "-pw") == 0);
}

static sps_code_t add_value(sps_buffer_t *out, const sps_attribute_t *attribute,
                            sps_result_t *result)
{
    if (may_hold_credentials(attribute->name)) {
        return sps_fail(result, SPS_E_INVALID, "may hold credentials");
    }
    return sps_value_render(attribute->value, GROWTH_ALLOWANCE + GROWTH_MAX * attribute->value.size,
                            out, result);
}

static void add_key(sps_buffer_t *out, bool first, const char *name)
{
    sps_buffer_add_text(out, first ? "" : ",");
    sps_admin_add_text(out, name);
    sps_buffer_add_byte(out, ':');
}

static void add_value_members(sps_buffer_t *out, const apr_array_header_t *attributes)
{
    sps_buffer_t omitted = {.pool = out->pool};
    sps_buffer_add_text(out, ",\"attributes\":{");
    apr_size_t start = out->size;
    for (int i = 0; i < attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(attributes, i, sps_attribute_t);
        apr_size_t before = out->size;
        sps_result_t result;
        add_key(out, before == start, attribute->name);
        if (add_value(out, attribute, &result) != SPS_OK) {
            out->size = before;
            add_key(&omitted, omitted.size == 0, attribute->name);
            sps_admin_add_text(&omitted, result.message);
        }
    }
    sps_buffer_printf(out, "},\"omitted\":{%s}", sps_buffer_text(&omitted));
}

void sps_admin_describe_fully(sps_buffer_t *out, sps_session_t *session)
{
    const sps_record_t *record = sps_session_record(session);
    const apr_array_header_t *attributes = sorted_attributes(record, out->pool);
    sps_buffer_add_byte(out, '{');
    add_descriptor_members(out, record, attributes);
    add_user_members(out, session);
    add_value_members(out, attributes);
    sps_buffer_add_byte(out, '}');
}
