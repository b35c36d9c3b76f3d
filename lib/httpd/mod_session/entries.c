#include "config.h"
#include "httpd/mod_session/entries.h"

#include <apr_strings.h>

#include "codec/value.h"
#include "session/export.h"

/* mod_session adds this to the table itself. The session's own expiry takes its place. */
#define EXPIRY_KEY "expiry"

/* The table ignores case, so of `cart` and `Cart` it shows one and leaves the other alone. */
static void show(sps_entries_t *entries, request_rec *r, const sps_attribute_t *attribute)
{
    apr_pool_t *pool = entries->record.pool;
    sps_bytes_t text;
    sps_result_t ignored;

    if (attribute->value.data != NULL &&
        sps_attribute_exported(attribute->name, sps_settings(r)->exported) &&
        ap_cstr_casecmp(attribute->name, EXPIRY_KEY) != 0 &&
        apr_table_get(entries->shown, attribute->name) == NULL &&
        sps_value_text(attribute->value, sps_data_source(r->server)->settings->rules.max_value_size,
                       &text, pool, &ignored) == SPS_OK &&
        strlen((const char *)text.data) == text.size) {
        apr_table_addn(entries->shown, attribute->name, (const char *)text.data);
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

static sps_code_t note_change(json_t *changes, const char *key, const char *text,
                              sps_result_t *result)
{
    if (json_object_set_new(changes, key, text != NULL ? json_string(text) : json_null()) != 0) {
        return sps_fail(result, SPS_E_INVALID,
                        "mod_session's key '%.200s' or its value is not UTF-8", key);
    }
    return SPS_OK;
}

/* With `all_set`, what was set to the text it had counts too. */
static sps_code_t find_changes(const sps_entries_t *entries, bool all_set, json_t *changes,
                               sps_result_t *result)
{
    const apr_array_header_t *before = apr_table_elts(entries->shown);
    const apr_array_header_t *now = apr_table_elts(entries->record.entries);
    sps_code_t code = SPS_OK;

    for (int i = 0; i < before->nelts && code == SPS_OK; i++) {
        const char *key = APR_ARRAY_IDX(before, i, apr_table_entry_t).key;
        if (apr_table_get(entries->record.entries, key) == NULL) {
            code = note_change(changes, key, NULL, result);
        }
    }
    for (int i = 0; i < now->nelts && code == SPS_OK; i++) {
        const apr_table_entry_t *entry = &APR_ARRAY_IDX(now, i, apr_table_entry_t);
        const char *old = apr_table_get(entries->shown, entry->key);
        if (old != entry->val && (old == NULL || all_set || strcmp(old, entry->val) != 0) &&
            ap_cstr_casecmp(entry->key, EXPIRY_KEY) != 0) {
            code = note_change(changes, entry->key, entry->val, result);
        }
    }
    return code;
}

void sps_entries_apply(sps_entries_t *entries, request_rec *r, sps_commands_t commands)
{
    bool new_id = commands.login != NULL || commands.foreign_login; /* perhaps of a clean session */
    long max_age = entries->record.maxage;
    sps_result_t result;

    commands.set = json_object();
    sps_code_t code = find_changes(entries, new_id, commands.set, &result);
    if (code == SPS_OK && (new_id || json_object_size(commands.set) > 0)) {
        commands.has_interval =
            max_age > 0 && (new_id || sps_request(r)->unit.draft.session == NULL);
        commands.interval = max_age < INT32_MAX ? (int32_t)max_age : INT32_MAX;
        code = sps_change_apply(r, &commands, &result);
    }
    if (code != SPS_OK) {
        sps_request_fail(r, &result);
    }
    json_decref(commands.set);
    sps_entries_fill(entries, r);
}
