/* Whose session it is, where only Java can name the security context's user. The hash does not hold
 * the name, but Java has put the id into that user's index. So names are guessed, and a guess
 * counts only if its index holds the id. */
#include "config.h"
#include "store/redis/operations.h"

#include <apr_strings.h>

#include "base/log_tag.h"
#include "codec/security.h"
#include "codec/value.h"
#include "store/common/rules.h"
#include "store/redis/layout.h"
#include "store/redis/scan.h"

#define HINT_SECONDS "3600"
#define CONTEXT_TEXT_MAX (64 << 10)

typedef struct guess_t {
    sps_record_t *record;
    const char *name;
} guess_t;

static apr_array_header_t *no_guesses(const sps_redis_operation_t *operation)
{
    return apr_array_make(operation->pool, 4, sizeof(guess_t));
}

/* Gives each record the first of its guesses that is right. */
static sps_code_t try_guesses(sps_redis_operation_t *operation, const apr_array_header_t *guesses)
{
    const sps_redis_t *redis = operation->client->redis;
    apr_array_header_t *batch = sps_redis_batch(operation);

    for (int i = 0; i < guesses->nelts; i++) {
        const guess_t *guess = &APR_ARRAY_IDX(guesses, i, guess_t);
        const char *index = sps_redis_index_key(redis, guess->name, operation->pool);
        sps_redis_add_bytes(sps_redis_command(batch, SPS_WORDS("SISMEMBER", index))->words,
                            sps_redis_member(redis, guess->record->id, operation->pool));
    }
    if (sps_redis_run(operation, batch) != SPS_OK) {
        return operation->result->code;
    }
    for (int i = 0; i < guesses->nelts; i++) {
        const guess_t *guess = &APR_ARRAY_IDX(guesses, i, guess_t);
        if (sps_redis_reply(batch, i)->integer == 1 && guess->record->principal == NULL) {
            guess->record->principal = apr_pstrdup(guess->record->attributes->pool, guess->name);
        }
    }
    return SPS_OK;
}

/* Every text and whole number in the JSON, which the codec has kept shallow. */
// NOLINTNEXTLINE(misc-no-recursion)
static void guess_from_json(json_t *json, sps_record_t *record, apr_array_header_t *guesses)
{
    const char *key = NULL;
    json_t *member = NULL;
    size_t at = 0;

    if (json_is_string(json) || json_is_integer(json)) {
        APR_ARRAY_PUSH(guesses, guess_t) = (guess_t){
            record, json_is_string(json) ? apr_pstrdup(guesses->pool, json_string_value(json))
                                         : apr_psprintf(guesses->pool, "%" APR_INT64_T_FMT,
                                                        (int64_t)json_integer_value(json))};
    }
    json_object_foreach(json, key, member)
    {
        guess_from_json(member, record, guesses);
    }
    json_array_foreach(json, at, member)
    {
        guess_from_json(member, record, guesses);
    }
}

static sps_code_t try_fields(sps_redis_operation_t *operation, sps_record_t *record)
{
    apr_array_header_t *guesses = no_guesses(operation);
    sps_buffer_t text = {.pool = operation->pool};
    sps_result_t ignored;

    if (sps_value_render(sps_record_attribute(record, SPS_CONTEXT_ATTRIBUTE), CONTEXT_TEXT_MAX,
                         &text, &ignored) == SPS_OK) {
        json_t *json = json_loadb(text.data, text.size, 0, NULL);
        guess_from_json(json, record, guesses);
        json_decref(json);
    }
    return try_guesses(operation, guesses);
}

static sps_code_t try_all_users(sps_redis_operation_t *operation, sps_record_t *record)
{
    apr_array_header_t *guesses = no_guesses(operation);
    apr_hash_t *names = NULL;

    if (sps_redis_scan_all(operation,
                           sps_redis_index_key(operation->client->redis, "", operation->pool),
                           &names) != SPS_OK) {
        return operation->result->code;
    }
    for (apr_hash_index_t *at = names != NULL ? apr_hash_first(operation->pool, names) : NULL;
         at != NULL; at = apr_hash_next(at)) {
        APR_ARRAY_PUSH(guesses, guess_t) = (guess_t){record, apr_hash_this_key(at)};
    }
    return try_guesses(operation, guesses);
}

static const char *hint_key(const sps_redis_operation_t *operation, const sps_record_t *record)
{
    return apr_pstrcat(operation->pool, operation->client->redis->prefix, "user-of:", record->id,
                       NULL);
}

/* The slow way. Its outcome is left as a hint, which is empty if there is no use in searching. */
static sps_code_t search(sps_redis_operation_t *operation, sps_record_t *record)
{
    sps_redis_t *redis = operation->client->redis;
    const sps_redis_reply_t *ignored = NULL;

    if (try_fields(operation, record) != SPS_OK ||
        (record->principal == NULL && try_all_users(operation, record) != SPS_OK)) {
        return operation->result->code;
    }
    if (record->principal == NULL && sps_redis_warns(redis, SPS_REDIS_WARNED_OF_NAME)) {
        sps_log(&redis->config->log, SPS_LOG_WARNING,
                SPS_LOGNO(0704) "cannot find which user's index holds the session %.*s..., whose "
                                "principal is of the app's own class, so a change of its id here "
                                "may hide it from a revocation. Check that Java uses the indexed "
                                "layout too, or have it set the attribute %s",
                SPS_ID_SHOWN, record->id, sps_redis_principal_attribute(redis));
    }
    const char *hint = record->principal != NULL ? record->principal : "";
    return sps_redis_ask(operation, NULL,
                         SPS_WORDS("SET", hint_key(operation, record), hint, "EX", HINT_SECONDS), 0,
                         &ignored);
}

static sps_code_t follow_hints(sps_redis_operation_t *operation, const apr_array_header_t *unnamed)
{
    apr_array_header_t *hints = sps_redis_batch(operation);
    apr_array_header_t *guesses = no_guesses(operation);
    sps_record_t **records = (sps_record_t **)unnamed->elts;

    for (int i = 0; i < unnamed->nelts; i++) {
        sps_redis_command(hints, SPS_WORDS("GET", hint_key(operation, records[i])));
    }
    if (sps_redis_run(operation, hints) != SPS_OK) {
        return operation->result->code;
    }
    for (int i = 0; i < unnamed->nelts; i++) {
        APR_ARRAY_PUSH(guesses, guess_t) = (guess_t){records[i], sps_redis_reply(hints, i)->text};
    }
    sps_code_t code = try_guesses(operation, guesses);
    for (int i = 0; i < unnamed->nelts && code == SPS_OK; i++) {
        const sps_redis_reply_t *hint = sps_redis_reply(hints, i);
        bool hopeless = hint->type == REDIS_REPLY_STRING && hint->size == 0;
        if (records[i]->principal == NULL && !hopeless) {
            code = search(operation, records[i]);
        }
    }
    return code;
}

/* Whether somebody is logged in whom neither the context nor an attribute names. */
static bool needs_name(const sps_redis_operation_t *operation, const sps_record_t *record,
                       sps_login_t *login)
{
    const char *attribute = sps_redis_principal_attribute(operation->client->redis);
    sps_bytes_t context = sps_record_attribute(record, SPS_CONTEXT_ATTRIBUTE);
    sps_result_t ignored;

    return context.data != NULL && sps_record_attribute(record, attribute).data == NULL &&
           sps_security_read(context, login, operation->pool, &ignored) == SPS_OK &&
           (login->name == NULL || login->token_class != NULL);
}

sps_code_t sps_redis_name_users(sps_redis_operation_t *operation, const apr_array_header_t *records)
{
    apr_array_header_t *guesses = no_guesses(operation);
    apr_array_header_t *unnamed = apr_array_make(operation->pool, 0, sizeof(sps_record_t *));
    sps_login_t login;

    for (int i = 0; i < records->nelts && operation->client->redis->layout != SPS_REDIS_DEFAULT;
         i++) {
        sps_record_t *record = APR_ARRAY_IDX(records, i, sps_record_t *);
        if (needs_name(operation, record, &login)) {
            APR_ARRAY_PUSH(guesses, guess_t) =
                (guess_t){record, login.likely_name != NULL ? login.likely_name : ""};
        }
    }
    if (try_guesses(operation, guesses) != SPS_OK) {
        return operation->result->code;
    }
    for (int i = 0; i < guesses->nelts; i++) {
        sps_record_t *record = APR_ARRAY_IDX(guesses, i, guess_t).record;
        if (record->principal == NULL) {
            APR_ARRAY_PUSH(unnamed, sps_record_t *) = record;
        }
    }
    return follow_hints(operation, unnamed);
}
