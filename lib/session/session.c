#include "config.h"
#include "session/session_private.h"

#include <string.h>

#include <apr_strings.h>

#include "base/quantity.h"
#include "base/text.h"
#include "codec/value.h"
#include "session/id.h"

#define FEW_ATTRIBUTES 16 /* up to here a scan beats building an index */

/* Why the next save writes an attribute. */
static const bool was_set = true;
static const bool was_only_read = false;

static void index_attribute(sps_session_t *session, int position)
{
    apr_hash_set(session->positions, sps_session_at(session, position)->name, APR_HASH_KEY_STRING,
                 apr_pmemdup(session->pool, &position, sizeof position));
}

static apr_size_t weight(const char *name, sps_bytes_t value)
{
    return value.data != NULL ? strlen(name) + value.size : 0;
}

/* Takes a private copy of the attributes, and indexes and weighs them. */
static void take_stock(sps_session_t *session)
{
    if (session->positions != NULL) {
        return;
    }
    session->record.attributes = apr_array_copy(session->pool, session->record.attributes);
    session->positions = apr_hash_make(session->pool);
    session->size = 0;
    session->count = 0;
    for (int i = 0; i < session->record.attributes->nelts; i++) {
        const sps_attribute_t *attribute = sps_session_at(session, i);
        index_attribute(session, i);
        session->size += weight(attribute->name, attribute->value);
        session->count += attribute->value.data != NULL;
    }
}

sps_session_t *sps_session_open(const sps_session_rules_t *rules, const sps_record_t *record,
                                apr_pool_t *pool)
{
    sps_session_t *session = apr_palloc(pool, sizeof *session);

    *session = (sps_session_t){.pool = pool,
                               .rules = rules,
                               .record = *record,
                               .stored_id = record->id,
                               .stored_primary_id = record->primary_id,
                               .stored_interval = record->interval};
    if (record->attributes->nelts > FEW_ATTRIBUTES) {
        take_stock(session);
    }
    return session;
}

sps_code_t sps_session_create(const sps_session_rules_t *rules, int32_t interval,
                              sps_session_t **session, apr_pool_t *pool, sps_result_t *result)
{
    int64_t now = sps_now_ms();
    sps_record_t record = {.created = now,
                           .last_access = now,
                           .attributes = apr_array_make(pool, 4, sizeof(sps_attribute_t))};
    sps_session_t *created = sps_session_open(rules, &record, pool);

    sps_session_set_interval(created, interval);
    if (sps_session_rotate(created, result) != SPS_OK) {
        return result->code;
    }
    *session = created;
    return SPS_OK;
}

sps_session_t *sps_session_copy(const sps_session_t *session)
{
    sps_session_t *copy = apr_pmemdup(session->pool, session, sizeof *session);

    copy->positions = NULL;
    take_stock(copy);
    if (session->changed != NULL) {
        copy->changed = apr_hash_copy(session->pool, session->changed);
    }
    return copy;
}

const sps_record_t *sps_session_record(const sps_session_t *session)
{
    return &session->record;
}

const char *sps_session_stored_id(const sps_session_t *session)
{
    return session->stored_id;
}

bool sps_session_has_new_id(const sps_session_t *session)
{
    return !sps_text_same(session->record.id, session->stored_id);
}

int64_t sps_session_stored_expiry(const sps_session_t *session)
{
    return sps_expiry(session->record.last_access, session->stored_interval);
}

bool sps_session_has_set(const sps_session_t *session, const char *name)
{
    const bool *set =
        session->changed != NULL ? apr_hash_get(session->changed, name, APR_HASH_KEY_STRING) : NULL;
    return set != NULL && *set;
}

static void mark_changed(sps_session_t *session, const char *name, const bool *why)
{
    if (session->changed == NULL) {
        session->changed = apr_hash_make(session->pool);
    }
    apr_hash_set(session->changed, name, APR_HASH_KEY_STRING, why);
}

void sps_session_rewrite(sps_session_t *session, const char *name)
{
    const sps_attribute_t *attribute = sps_session_find(session, name);
    if (attribute != NULL && attribute->value.data != NULL && !sps_session_has_set(session, name)) {
        mark_changed(session, attribute->name, &was_only_read);
    }
}

/* A session that Java made larger than our limits may still shrink, or change without growing. */
static sps_code_t check_room(const sps_session_t *session, const char *name, sps_bytes_t old,
                             sps_bytes_t value, sps_result_t *result)
{
    const sps_session_rules_t *rules = session->rules;
    apr_size_t size = session->size - weight(name, old) + weight(name, value);

    if (value.size > rules->max_value_size) {
        return sps_fail(result, SPS_E_TOO_LARGE,
                        "the value of attribute '%s' takes %zu bytes; SpringSessionMaxValueSize is "
                        "%zu",
                        name, value.size, rules->max_value_size);
    }
    if (old.data == NULL && session->count >= rules->max_attributes) {
        return sps_fail(result, SPS_E_TOO_LARGE,
                        "no room for attribute '%s': SpringSessionMaxAttributes is %d", name,
                        rules->max_attributes);
    }
    if (size > rules->max_size && size > session->size) {
        return sps_fail(result, SPS_E_TOO_LARGE,
                        "with attribute '%s' the session takes %zu bytes; SpringSessionMaxSize is "
                        "%zu",
                        name, size, rules->max_size);
    }
    return SPS_OK;
}

sps_code_t sps_session_set(sps_session_t *session, const char *name, sps_bytes_t value,
                           sps_result_t *result)
{
    take_stock(session);
    sps_attribute_t *attribute = sps_session_find(session, name);
    sps_bytes_t old = attribute != NULL ? attribute->value : (sps_bytes_t){0};

    if (value.data == NULL && old.data == NULL) {
        return SPS_OK;
    }
    if (value.data != NULL && (sps_attribute_check_name(name, result) != SPS_OK ||
                               check_room(session, name, old, value, result) != SPS_OK)) {
        return result->code;
    }
    if (sps_attribute_is_identity(name)) {
        /* Not every store keeps the principal, so work the old one out while it is still there. */
        if (!session->identity_changed) {
            session->stored_principal = sps_session_principal(session);
        }
        session->identity_changed = true;
        session->user_known = false;
    }
    if (attribute == NULL) {
        attribute = apr_array_push(session->record.attributes);
        attribute->name = apr_pstrdup(session->pool, name);
        index_attribute(session, session->record.attributes->nelts - 1);
    }
    attribute->value = value;
    session->size = session->size - weight(name, old) + weight(name, value);
    session->count += (value.data != NULL) - (old.data != NULL);
    mark_changed(session, attribute->name, &was_set);
    return SPS_OK;
}

static sps_code_t blame(const char *name, const sps_result_t *cause, sps_result_t *result)
{
    return sps_fail(result, cause->code, "attribute '%.200s': %.250s", name, cause->message);
}

sps_code_t sps_session_set_json(sps_session_t *session, const char *name, const json_t *value,
                                sps_result_t *result)
{
    sps_bytes_t bytes = {0};
    sps_result_t cause;

    if (value != NULL && !json_is_null(value) &&
        sps_value_encode(value, sps_session_get(session, name), session->rules->serializer, &bytes,
                         session->pool, &cause) != SPS_OK) {
        return blame(name, &cause, result);
    }
    return sps_session_set(session, name, bytes, result);
}

sps_code_t sps_session_set_text(sps_session_t *session, const char *name, const char *text,
                                sps_result_t *result)
{
    sps_bytes_t bytes = {0};
    sps_result_t cause;

    if (text != NULL && sps_value_encode_string(text, strlen(text), session->rules->serializer,
                                                &bytes, session->pool, &cause) != SPS_OK) {
        return blame(name, &cause, result);
    }
    return sps_session_set(session, name, bytes, result);
}

static sps_code_t set_members(sps_session_t *session, json_t *object, bool removals,
                              sps_result_t *result)
{
    for (void *at = json_object_iter(object); at != NULL; at = json_object_iter_next(object, at)) {
        const json_t *value = json_object_iter_value(at);
        if (json_is_null(value) == removals &&
            sps_session_set_json(session, json_object_iter_key(at), value, result) != SPS_OK) {
            return result->code;
        }
    }
    return SPS_OK;
}

sps_code_t sps_session_set_all(sps_session_t *session, json_t *object, sps_result_t *result)
{
    /* Removals first, so that they make room wherever they stand in the object. */
    if (sps_attribute_check_all(object, result) != SPS_OK ||
        set_members(session, object, true, result) != SPS_OK) {
        return result->code;
    }
    return set_members(session, object, false, result);
}

sps_code_t sps_interval_parse(const char *text, int32_t *interval, sps_result_t *result)
{
    apr_interval_time_t duration = -1;

    if ((!sps_keyword_equals(text, "never") &&
         sps_duration_parse(text, &duration, result) != SPS_OK) ||
        (duration >= 0 && duration < APR_USEC_PER_SEC)) {
        return sps_fail(result, SPS_E_INVALID,
                        "expected a duration of a second or more, such as 1800, 30m or PT30M; or "
                        "never, or -1");
    }
    *interval = duration < 0 ? -1 : (int32_t)apr_time_sec(duration);
    return SPS_OK;
}

void sps_session_set_interval(sps_session_t *session, int32_t interval)
{
    session->record.interval = interval;
    session->interval_changed = true;
}

void sps_session_set_last_access(sps_session_t *session, int64_t time)
{
    if (time > session->record.last_access) {
        session->record.last_access = time;
    }
}

sps_code_t sps_session_rotate(sps_session_t *session, sps_result_t *result)
{
    const char *id = NULL;
    const char *primary_id = NULL;

    if (sps_id_generate(&id, session->pool, result) != SPS_OK ||
        sps_id_generate(&primary_id, session->pool, result) != SPS_OK) {
        return result->code;
    }
    session->record.id = id;
    session->record.primary_id = primary_id;
    return SPS_OK;
}

void sps_session_choose_id(sps_session_t *session, const char *id)
{
    session->record.id = id;
}

void sps_session_restart(sps_session_t *session, bool whole)
{
    take_stock(session);
    for (int i = 0; i < session->record.attributes->nelts; i++) {
        sps_attribute_t *attribute = sps_session_at(session, i);
        if (!whole && !sps_session_has_set(session, attribute->name)) {
            attribute->value = (sps_bytes_t){0};
        }
        mark_changed(session, attribute->name, &was_set);
    }
    session->positions = NULL; /* to be weighed again */
    session->record.created = session->record.last_access = sps_now_ms();
    session->stored_id = session->stored_primary_id = session->stored_principal = NULL;
    session->record.principal = NULL;
    session->interval_changed = session->identity_changed = true;
    session->user_known = false;
}

static apr_array_header_t *changed_attributes(const sps_session_t *session)
{
    apr_array_header_t *changed = apr_array_make(session->pool, 2, sizeof(sps_attribute_t));

    for (int i = 0; session->changed != NULL && i < session->record.attributes->nelts; i++) {
        const sps_attribute_t *attribute = sps_session_at(session, i);
        if (apr_hash_get(session->changed, attribute->name, APR_HASH_KEY_STRING) != NULL &&
            (attribute->value.data != NULL || session->stored_id != NULL)) {
            APR_ARRAY_PUSH(changed, sps_attribute_t) = *attribute;
        }
    }
    return changed;
}

bool sps_session_change(sps_session_t *session, sps_change_t *change)
{
    const sps_record_t *record = &session->record;
    bool new_id = sps_session_has_new_id(session);

    if (!new_id && session->changed == NULL && !session->interval_changed) {
        return false;
    }
    const char *principal = sps_session_principal(session);
    *change = (sps_change_t){
        .id = session->stored_id,
        .primary_id = session->stored_primary_id,
        .new_id = new_id ? record->id : NULL,
        .new_primary_id = new_id ? record->primary_id : NULL,
        .created = record->created,
        .last_access = record->last_access,
        .set_interval = session->interval_changed,
        .interval = record->interval,
        .set_principal = session->identity_changed,
        .principal = principal,
        .old_principal = session->identity_changed ? session->stored_principal : principal,
        .attributes = changed_attributes(session),
        .max_sessions = session->max_sessions,
        .cap_policy = session->cap_policy,
    };
    return true;
}

void sps_session_saved(sps_session_t *session)
{
    session->record.principal = sps_session_principal(session);
    session->stored_id = session->record.id;
    session->stored_primary_id = session->record.primary_id;
    session->stored_interval = session->record.interval;
    session->changed = NULL;
    session->interval_changed = false;
    session->identity_changed = false;
    session->max_sessions = 0;
}
