/* A session as the admin API shows it. */
#include "config.h"

#include "httpd/admin/describe.h"

#include "admin/record.h"
#include "base/text.h"
#include "codec/value.h"
#include "httpd/admin/json.h"

/* How much JSON a value may grow into. Escaping alone takes up to six times the stored size; far
 * beyond that, the value repeats itself through shared references. */
#define GROWTH_MAX 16
#define GROWTH_ALLOWANCE (16 << 10)

static bool is_among(const char *id, const sps_candidates_t *candidates)
{
    for (int i = 0; i < candidates->count; i++) {
        if (strcmp(candidates->ids[i], id) == 0) {
            return true;
        }
    }
    return false;
}

/* "expired" is always false, since the repository hands out live sessions only. */
json_t *sps_admin_describe(const sps_record_t *record, const sps_candidates_t *own,
                           apr_pool_t *pool)
{
    const apr_array_header_t *attributes = sps_record_attributes(record, pool);
    json_t *names = json_array();
    for (int i = 0; i < attributes->nelts; i++) {
        const char *name = APR_ARRAY_IDX(attributes, i, sps_attribute_t).name;
        json_array_append_new(names, sps_admin_string(name, pool));
    }
    return json_pack("{s:o, s:o, s:o, s:o, s:i, s:b, s:o*}", "id",
                     sps_admin_string(record->id, pool), "attributeNames", names, "creationTime",
                     sps_admin_instant(record->created, pool), "lastAccessedTime",
                     sps_admin_instant(record->last_access, pool), "maxInactiveInterval",
                     (int)record->interval, "expired", false, "own",
                     is_among(record->id, own) ? json_true() : NULL);
}

static void add_user(json_t *description, sps_session_t *session, apr_pool_t *pool)
{
    const sps_login_t *user = sps_session_user(session);
    json_t *authorities = json_array();
    for (int i = 0; user != NULL && i < user->authorities->nelts; i++) {
        const char *authority = APR_ARRAY_IDX(user->authorities, i, const char *);
        json_array_append_new(authorities, sps_admin_string(authority, pool));
    }
    json_object_set_new(description, "principal",
                        sps_admin_string(sps_session_principal(session), pool));
    json_object_set_new(description, "authenticated", json_boolean(user != NULL));
    json_object_set_new(description, "authorities", authorities);
}

/* The codec hides the password fields that it knows. Spring also keeps tokens, and whole requests
 * with their headers, under its reserved names; mod_auth_form keeps a password as REALM-pw. */
static bool may_hold_credentials(const char *name)
{
    const char *suffix = strrchr(name, '-');
    return sps_attribute_reserved(name) || (suffix != NULL && sps_keyword_equals(suffix, "-pw"));
}

static sps_code_t add_value(sps_buffer_t *out, const sps_attribute_t *attribute,
                            sps_serializer_t serializer, sps_result_t *result)
{
    if (may_hold_credentials(attribute->name)) {
        return sps_fail(result, SPS_E_INVALID, "may hold credentials");
    }
    return sps_attribute_render(attribute->name, attribute->value, serializer,
                                GROWTH_ALLOWANCE + GROWTH_MAX * attribute->value.size, out, result);
}

/* Appends the members of "attributes", and returns the reasons for those that are left out. */
static json_t *add_values(sps_buffer_t *out, const apr_array_header_t *attributes,
                          sps_serializer_t serializer)
{
    json_t *omitted = json_object();
    for (int i = 0; i < attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(attributes, i, sps_attribute_t);
        json_t *name = sps_admin_string(attribute->name, out->pool);
        apr_size_t before = out->size;
        sps_result_t result;
        sps_buffer_add_text(out, before > 0 ? "," : "");
        sps_admin_dump(out, json_incref(name));
        sps_buffer_add_byte(out, ':');
        if (add_value(out, attribute, serializer, &result) != SPS_OK) {
            out->size = before;
            json_object_set_new(omitted, json_string_value(name),
                                sps_admin_string(result.message, out->pool));
        }
        json_decref(name);
    }
    return omitted;
}

/* The values go in as the codec's own text: Jansson would round a BigDecimal, and refuse a
 * BigInteger or a string with half a surrogate pair. */
void sps_admin_describe_fully(sps_buffer_t *out, sps_session_t *session,
                              sps_serializer_t serializer, const sps_candidates_t *own)
{
    const sps_record_t *record = sps_session_record(session);
    json_t *description = sps_admin_describe(record, own, out->pool);
    sps_buffer_t values = {.pool = out->pool};
    add_user(description, session, out->pool);
    json_object_set_new(description, "omitted",
                        add_values(&values, sps_record_attributes(record, out->pool), serializer));
    sps_admin_dump(out, description);
    out->size -= out->size > 0; /* the closing brace */
    sps_buffer_printf(out, ",\"attributes\":{%s}}\n", sps_buffer_text(&values));
}
