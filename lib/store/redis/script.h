/* Calls to session.lua, which makes every write. */
#ifndef SPS_REDIS_SCRIPT_H
#define SPS_REDIS_SCRIPT_H

#include "store/redis/client.h"

extern const char sps_redis_lua[];

/* The name that EVALSHA knows it by. */
const char *sps_redis_script_digest(apr_pool_t *pool);

/* Adds a call of an operation or a step to the batch. Its arguments go after the words returned. */
sps_redis_words_t sps_redis_script(const sps_redis_operation_t *operation,
                                   apr_array_header_t *batch, const char *name, const char *key);

/* Adds the two values with which an indexed session is ended. */
void sps_redis_add_ending(sps_redis_words_t words, const sps_redis_t *redis);

/* Takes the steps that a batch's operations have left to the client. If one fails, its error
 * replaces the operation's reply. */
sps_code_t sps_redis_script_follow(sps_redis_operation_t *operation,
                                   const apr_array_header_t *batch);

/* sps_redis_run(), and then that. */
sps_code_t sps_redis_script_run(sps_redis_operation_t *operation, apr_array_header_t *batch);

/* Fills in an item's result from an operation's reply. A save has more answers: see change.c. */
sps_code_t sps_redis_script_answer(const sps_redis_operation_t *operation,
                                   const sps_redis_reply_t *reply, sps_result_t *result);

static inline const sps_redis_reply_t *sps_redis_script_data(const sps_redis_reply_t *reply)
{
    return sps_redis_item(reply, 2);
}

#endif
