#include "config.h"
#include "httpd/mod_session/entries.h"

#include <apr_strings.h>

#include "codec/value.h"
#include "httpd/mod_session/legacy_text.h"
#include "session/export.h"

/* mod_session adds this to the table itself. The session's own expiry takes its place. */
#define EXPIRY_KEY "expiry"

/* The table ignores case, so of `cart` and `Cart` it shows one and leaves the other alone. */
static void show(sps_entries_t *entries, request_rec *r, const sps_attribute_t *attribute)
{
    const sps_session_rules_t *rules = &sps_data_source(r->server)->settings->rules;
    apr_pool_t *pool = entries->record.pool;
    sps_bytes_t text;
    sps_result_t ignored;

    if (attribute->value.data != NULL &&
        sps_attribute_exported(attribute->name, sps_settings(r)->exported) &&
        ap_cstr_casecmp(attribute->name, EXPIRY_KEY) != 0 &&
        sps_attribute_text(attribute->name, attribute->value, rules->serializer,
                           rules->max_value_size, &text, pool, &ignored) == SPS_OK &&
        strlen((const char *)text.data) == text.size) {
        sps_session_key_t entry =
            sps_session_key_restore((sps_session_key_t){attribute->name, (const char *)text.data},
                                    sps_request(r)->unit.draft.session, pool);
        if (apr_table_get(entries->shown, entry.key) == NULL) {
            apr_table_addn(entries->shown, entry.key, entry.value);
        }
    }
}

void sps_entries_fill(sps_entries_t *entries, request_rec *r)
{
    const sps_request_t *request = sps_request(r);
    const sps_session_t *session = request->unit.draft.session;
    const apr_array_header_t *all =
        session != NULL ? sps_session_record(session)->attributes : NULL;

    entries->record.pool = request->pool;
    entries->shown = apr_table_make(request->pool, all != NULL ? all->nelts : 0);
    for (int i = 0; all != NULL && i < all->nelts; i++) {
        show(entries, r, &APR_ARRAY_IDX(all, i, sps_attribute_t));
    }
    entries->record.entries = apr_table_copy(request->pool, entries->shown);
    entries->record.dirty = 0;
    entries->version = request->unit.version;
}

/* With `all_set`, what was set to the text it had counts too. */
static sps_code_t find_changes(const sps_entries_t *entries, bool all_set,
                               sps_serializer_t serializer, sps_commands_t *commands,
                               sps_result_t *result)
{
    const apr_array_header_t *before = apr_table_elts(entries->shown);
    const apr_array_header_t *now = apr_table_elts(entries->record.entries);
    apr_pool_t *pool = entries->record.pool;
    sps_code_t code = SPS_OK;

    for (int i = 0; i < before->nelts && code == SPS_OK; i++) {
        const char *key = APR_ARRAY_IDX(before, i, apr_table_entry_t).key;
        if (apr_table_get(entries->record.entries, key) == NULL) {
            code = sps_session_key_store((sps_session_key_t){key, NULL}, serializer, commands, pool,
                                         result);
        }
    }
    for (int i = 0; i < now->nelts && code == SPS_OK; i++) {
        const apr_table_entry_t *entry = &APR_ARRAY_IDX(now, i, apr_table_entry_t);
        const char *old = apr_table_get(entries->shown, entry->key);
        if (old != entry->val && (old == NULL || all_set || strcmp(old, entry->val) != 0) &&
            ap_cstr_casecmp(entry->key, EXPIRY_KEY) != 0) {
            code = sps_session_key_store((sps_session_key_t){entry->key, entry->val}, serializer,
                                         commands, pool, result);
        }
    }
    return code;
}

static int32_t max_age_of(const sps_entries_t *entries)
{
    return entries->record.maxage < INT32_MAX ? (int32_t)entries->record.maxage : INT32_MAX;
}

/* A shorter time that an app has chosen stays. */
void sps_entries_take_max_age(const sps_entries_t *entries, request_rec *r)
{
    const sps_session_t *session = sps_request(r)->unit.draft.session;
    int32_t max_age = max_age_of(entries);
    int32_t interval = session != NULL ? sps_session_record(session)->interval : max_age;

    if (max_age > 0 && interval != max_age &&
        (interval < 0 || interval > max_age || interval == sps_settings(r)->interval)) {
        sps_change_apply_or_fail(r, &(sps_commands_t){.has_interval = true, .interval = max_age});
    }
}

void sps_entries_apply(sps_entries_t *entries, request_rec *r, sps_commands_t commands)
{
    bool new_id = commands.login != NULL || commands.foreign_login; /* perhaps of a clean session */
    int32_t max_age = max_age_of(entries);
    sps_result_t result;

    commands.set = json_object();
    commands.encoded = apr_array_make(entries->record.pool, 2, sizeof(sps_attribute_t));
    sps_code_t code = find_changes(entries, new_id, sps_request(r)->unit.store.rules->serializer,
                                   &commands, &result);
    if (code == SPS_OK && (new_id || json_object_size(commands.set) > 0)) {
        commands.has_interval =
            max_age > 0 && (new_id || sps_request(r)->unit.draft.session == NULL);
        commands.interval = max_age;
        code = sps_change_apply(r, &commands, &result);
    }
    if (code != SPS_OK) {
        sps_request_fail(r, &result);
    }
    json_decref(commands.set);
    sps_entries_fill(entries, r);
}
