/* Calling the script, and taking the steps that it leaves to us. */
#include "config.h"
#include "store/redis/script.h"

#include <apr_escape.h>
#include <apr_sha1.h>

const char sps_redis_lua[] =
#include "lib/store/redis/session.lua.inc"
    ;

const char *sps_redis_script_digest(apr_pool_t *pool)
{
    unsigned char digest[APR_SHA1_DIGESTSIZE];
    apr_sha1_ctx_t context;

    apr_sha1_init(&context);
    apr_sha1_update(&context, sps_redis_lua, sizeof sps_redis_lua - 1);
    apr_sha1_final(digest, &context);
    return apr_pescape_hex(pool, digest, sizeof digest, 0);
}

sps_redis_words_t sps_redis_script(const sps_redis_operation_t *operation,
                                   apr_array_header_t *batch, const char *name, const char *key)
{
    static const char *const layouts[] = {[SPS_REDIS_DEFAULT] = "default",
                                          [SPS_REDIS_INDEXED] = "indexed",
                                          [SPS_REDIS_WEBFLUX] = "webflux"};
    const sps_redis_t *redis = operation->client->redis;
    const char *topology = sps_redis_is_sharded(operation->client) ? "sharded" : "single";
    const char *serializer = redis->config->serializer == SPS_SERIALIZER_JAVA ? "java" : "json";

    sps_redis_command_t *command =
        sps_redis_command(batch, SPS_WORDS("EVAL", "", "1", key, layouts[redis->layout], topology,
                                           serializer, redis->prefix));
    command->key = key;
    command->script = true;
    sps_redis_add_number(command->words, sps_now_ms());
    sps_redis_add_text(command->words, name);
    return command->words;
}

void sps_redis_add_ending(sps_redis_words_t words, const sps_redis_t *redis)
{
    sps_redis_add_bytes(words, redis->zero);
    sps_redis_add_bytes(words, redis->truth);
}

/* A step is [name, key, arguments...]. */
static void add_step(const sps_redis_operation_t *operation, apr_array_header_t *batch,
                     const sps_redis_reply_t *step)
{
    sps_redis_words_t words = sps_redis_script(operation, batch, sps_redis_item(step, 0)->text,
                                               sps_redis_item(step, 1)->text);

    for (int i = 2; i < sps_redis_count(step); i++) {
        sps_redis_add_bytes(words, sps_redis_bytes(sps_redis_item(step, i)));
    }
}

static void report_failed_steps(const apr_array_header_t *batch, const apr_array_header_t *steps)
{
    for (int i = 0, next = 0; i < batch->nelts; i++) {
        sps_redis_command_t *command = APR_ARRAY_IDX(batch, i, sps_redis_command_t *);
        for (int left = sps_redis_count(sps_redis_item(command->reply, 1)); left > 0; left--) {
            const sps_redis_reply_t *reply = sps_redis_reply(steps, next++);
            if (reply->type == REDIS_REPLY_ERROR) {
                command->reply = reply;
            }
        }
    }
}

sps_code_t sps_redis_script_follow(sps_redis_operation_t *operation,
                                   const apr_array_header_t *batch)
{
    apr_array_header_t *steps = sps_redis_batch(operation);

    for (int i = 0; i < batch->nelts; i++) {
        const sps_redis_reply_t *deferred = sps_redis_item(sps_redis_reply(batch, i), 1);
        for (int j = 0; j < sps_redis_count(deferred); j++) {
            add_step(operation, steps, sps_redis_item(deferred, j));
        }
    }
    if (sps_redis_run(operation, steps) != SPS_OK) {
        return operation->result->code;
    }
    report_failed_steps(batch, steps);
    return SPS_OK;
}

sps_code_t sps_redis_script_run(sps_redis_operation_t *operation, apr_array_header_t *batch)
{
    sps_code_t code = sps_redis_run(operation, batch);

    return code != SPS_OK ? code : sps_redis_script_follow(operation, batch);
}

sps_code_t sps_redis_script_answer(const sps_redis_operation_t *operation,
                                   const sps_redis_reply_t *reply, sps_result_t *result)
{
    const sps_redis_reply_t *status = sps_redis_item(reply, 0);

    if (sps_redis_expect(reply, REDIS_REPLY_ARRAY, result) != SPS_OK) {
        return result->code;
    }
    if (operation->unreplicated) {
        return sps_fail(result, SPS_E_TIMEOUT,
                        "the write reached fewer Redis replicas in time than replicas=%d asks for",
                        operation->client->redis->replicas);
    }
    if (sps_redis_is(status, "ok")) {
        return sps_answer(result, SPS_OK);
    }
    if (sps_redis_is(status, "absent")) {
        return sps_answer(result, SPS_ABSENT);
    }
    return sps_fail(result, SPS_E_STORE, "Redis sent an unexpected reply to a write");
}
