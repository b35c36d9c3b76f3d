/* SCAN and SSCAN. */
#include "config.h"
#include "store/redis/scan.h"

#include <stdlib.h>

#include <apr_strings.h>

#include "store/redis/layout.h"

#define SMALL_DATABASE 50000 /* keys */

static const char *cursor_text(uint64_t cursor, apr_pool_t *pool)
{
    return apr_psprintf(pool, "%" APR_UINT64_T_FMT, cursor);
}

static sps_code_t take_step(sps_redis_operation_t *operation, sps_redis_node_t *node,
                            const char *const *texts, uint64_t *cursor,
                            const sps_redis_reply_t **found)
{
    const sps_redis_reply_t *step = NULL;

    sps_code_t code = sps_redis_ask(operation, node, texts, REDIS_REPLY_ARRAY, &step);
    if (code == SPS_OK) {
        *cursor = strtoull(sps_redis_item(step, 0)->text, NULL, 10);
        *found = sps_redis_item(step, 1);
    }
    return code;
}

sps_code_t sps_redis_scan(sps_redis_operation_t *operation, sps_redis_node_t *node,
                          const char *prefix, int count, uint64_t *cursor,
                          const sps_redis_reply_t **keys)
{
    apr_pool_t *pool = operation->pool;

    if (operation->client->proxied) {
        return sps_fail(operation->result, SPS_E_UNSUPPORTED,
                        "Redis is behind a proxy, through which its keys cannot be listed");
    }
    return take_step(operation, node,
                     SPS_WORDS("SCAN", cursor_text(*cursor, pool), "MATCH",
                               sps_redis_pattern(prefix, pool), "COUNT", apr_itoa(pool, count)),
                     cursor, keys);
}

sps_code_t sps_redis_scan_set(sps_redis_operation_t *operation, const char *key, int count,
                              uint64_t *cursor, const sps_redis_reply_t **members)
{
    return take_step(operation, NULL,
                     SPS_WORDS("SSCAN", key, cursor_text(*cursor, operation->pool), "COUNT",
                               apr_itoa(operation->pool, count)),
                     cursor, members);
}

const char *sps_redis_ending(const sps_redis_reply_t *key, const char *prefix)
{
    apr_size_t size = strlen(prefix);

    return strncmp(key->text, prefix, size) == 0 ? key->text + size : "";
}

static sps_code_t scan_node(sps_redis_operation_t *operation, sps_redis_node_t *node,
                            const char *prefix, apr_hash_t *endings)
{
    const sps_redis_reply_t *keys = NULL;
    uint64_t cursor = 0;

    do {
        if (sps_redis_scan(operation, node, prefix, SPS_REDIS_SCAN_STEP, &cursor, &keys) !=
            SPS_OK) {
            return operation->result->code;
        }
        for (int i = 0; i < sps_redis_count(keys); i++) {
            apr_hash_set(endings, sps_redis_ending(sps_redis_item(keys, i), prefix),
                         APR_HASH_KEY_STRING, "");
        }
    } while (cursor != 0);
    return SPS_OK;
}

sps_code_t sps_redis_scan_all(sps_redis_operation_t *operation, const char *prefix,
                              apr_hash_t **endings)
{
    const apr_array_header_t *nodes = operation->client->nodes;
    int64_t allowance = SMALL_DATABASE;

    *endings = operation->client->proxied ? NULL : apr_hash_make(operation->pool);
    for (int i = 0; i < nodes->nelts && *endings != NULL; i++) {
        sps_redis_node_t *node = APR_ARRAY_IDX(nodes, i, sps_redis_node_t *);
        const sps_redis_reply_t *size = NULL;
        if (!node->master) {
            continue;
        }
        if (sps_redis_ask(operation, node, SPS_WORDS("DBSIZE"), REDIS_REPLY_INTEGER, &size) !=
            SPS_OK) {
            return operation->result->code;
        }
        if (size->integer < 0 || size->integer > allowance) {
            *endings = NULL;
            break;
        }
        allowance -= size->integer;
        if (scan_node(operation, node, prefix, *endings) != SPS_OK) {
            return operation->result->code;
        }
    }
    return SPS_OK;
}
