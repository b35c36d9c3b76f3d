/* Running a batch of commands: a pipeline to each node, and again where Redis asks for that. */
#include "config.h"
#include "store/redis/client.h"

#include "store/redis/script.h"
#include "store/redis/topology.h"

#define ATTEMPTS 8

apr_array_header_t *sps_redis_batch(const sps_redis_operation_t *operation)
{
    return apr_array_make(operation->pool, 8, sizeof(sps_redis_command_t *));
}

sps_redis_command_t *sps_redis_command(apr_array_header_t *batch, const char *const *texts)
{
    sps_redis_command_t *command = apr_palloc(batch->pool, sizeof *command);

    *command = (sps_redis_command_t){
        .words = sps_redis_words(texts, batch->pool), .key = texts[1], .reply_pool = batch->pool};
    APR_ARRAY_PUSH(batch, sps_redis_command_t *) = command;
    return command;
}

static void set_word(sps_redis_words_t words, int index, const char *text)
{
    APR_ARRAY_IDX(words.texts, index, const char *) = text;
    APR_ARRAY_IDX(words.sizes, index, size_t) = strlen(text);
}

static sps_code_t queue_command(sps_redis_operation_t *operation, sps_redis_command_t *command)
{
    const sps_redis_t *redis = operation->client->redis;

    if (command->node == NULL) {
        command->node = sps_redis_route(operation->client, command->key);
    }
    if (sps_redis_node_connect(operation, command->node) != SPS_OK) {
        return operation->result->code;
    }
    sps_redis_link_t *link = command->node->link;
    if (link->role_question != NULL && !command->node->asked) {
        command->node->asked = true;
        sps_redis_link_queue(link, sps_redis_words(link->role_question, operation->pool));
    }
    if (command->script) {
        set_word(command->words, 0, link->knows_script ? "EVALSHA" : "EVAL");
        set_word(command->words, 1, link->knows_script ? redis->script_digest : sps_redis_lua);
        link->knows_script = true;
        command->node->unconfirmed = operation->durable && redis->replicas > 0;
    }
    if (command->asking) {
        sps_redis_link_queue(link, sps_redis_words(SPS_WORDS("ASKING"), operation->pool));
    }
    sps_redis_link_queue(link, command->words);
    return SPS_OK;
}

static sps_code_t flush_node(sps_redis_operation_t *operation, sps_redis_node_t *node)
{
    if (node->link == NULL) {
        return SPS_OK;
    }
    if (node->unconfirmed) {
        /* Half the time, so that the answer arrives and we can name the cause. 0 means for ever. */
        sps_redis_words_t wait = sps_redis_words(SPS_WORDS("WAIT"), operation->pool);
        sps_redis_add_number(wait, operation->client->redis->replicas);
        sps_redis_add_number(wait, sps_deadline_left_ms(operation->deadline) / 2 + 1);
        sps_redis_link_queue(node->link, wait);
    }
    return sps_redis_link_flush(node->link, operation->deadline, operation->result);
}

static sps_code_t read_role(sps_redis_operation_t *operation, sps_redis_node_t *node)
{
    const sps_redis_reply_t *answer = NULL;

    if (!node->asked) {
        return SPS_OK;
    }
    node->asked = false;
    sps_code_t code = sps_redis_link_read(node->link, operation->deadline, &answer, operation->pool,
                                          operation->result);
    node->demoted = code == SPS_OK && sps_redis_role_is_lost(answer);
    return code;
}

static sps_code_t read_reply(sps_redis_operation_t *operation, sps_redis_command_t *command)
{
    sps_code_t code = SPS_OK;

    for (int left = command->asking ? 2 : 1; left > 0 && code == SPS_OK; left--) {
        code = sps_redis_link_read(command->node->link, operation->deadline, &command->reply,
                                   command->reply_pool, operation->result);
    }
    return code;
}

static sps_code_t read_confirmation(sps_redis_operation_t *operation, sps_redis_node_t *node)
{
    const sps_redis_reply_t *reply = NULL;

    if (!node->unconfirmed) {
        return SPS_OK;
    }
    node->unconfirmed = false;
    sps_code_t code = sps_redis_link_read(node->link, operation->deadline, &reply, operation->pool,
                                          operation->result);
    if (code == SPS_OK && !node->demoted && reply->integer < operation->client->redis->replicas) {
        operation->unreplicated = true;
    }
    return code;
}

static sps_code_t exchange(sps_redis_operation_t *operation, const apr_array_header_t *batch)
{
    const apr_array_header_t *nodes = operation->client->nodes;
    sps_code_t code = SPS_OK;

    for (int i = 0; i < batch->nelts && code == SPS_OK; i++) {
        code = queue_command(operation, APR_ARRAY_IDX(batch, i, sps_redis_command_t *));
    }
    for (int i = 0; i < nodes->nelts && code == SPS_OK; i++) {
        code = flush_node(operation, APR_ARRAY_IDX(nodes, i, sps_redis_node_t *));
    }
    for (int i = 0; i < nodes->nelts && code == SPS_OK; i++) {
        code = read_role(operation, APR_ARRAY_IDX(nodes, i, sps_redis_node_t *));
    }
    for (int i = 0; i < batch->nelts && code == SPS_OK; i++) {
        code = read_reply(operation, APR_ARRAY_IDX(batch, i, sps_redis_command_t *));
    }
    for (int i = 0; i < nodes->nelts && code == SPS_OK; i++) {
        code = read_confirmation(operation, APR_ARRAY_IDX(nodes, i, sps_redis_node_t *));
    }
    return code;
}

/* Whether Redis has done nothing, and said how the command would succeed. */
static bool prepare_retry(sps_redis_operation_t *operation, sps_redis_command_t *command)
{
    if (command->node->demoted) {
        command->node = NULL;
        return true;
    }
    if (sps_redis_is_error(command->reply, "NOSCRIPT")) {
        command->node->link->knows_script = false;
        return true;
    }
    return sps_redis_cluster_redirect(operation, command);
}

/* Collects the commands to send again, and fails if a server is in no state to serve. */
static sps_code_t review(sps_redis_operation_t *operation, const apr_array_header_t *batch,
                         apr_array_header_t *again)
{
    sps_result_t failure;

    for (int i = 0; i < batch->nelts; i++) {
        sps_redis_command_t *command = APR_ARRAY_IDX(batch, i, sps_redis_command_t *);
        if (prepare_retry(operation, command)) {
            sps_store_count_retry(operation->client->redis->config);
            APR_ARRAY_PUSH(again, sps_redis_command_t *) = command;
        }
        else if (sps_redis_check(command->reply, &failure) == SPS_E_UNAVAILABLE) {
            *operation->result = failure;
            return failure.code;
        }
    }
    return SPS_OK;
}

sps_code_t sps_redis_run(sps_redis_operation_t *operation, apr_array_header_t *batch)
{
    for (int attempt = 0; batch->nelts > 0; attempt++) {
        apr_array_header_t *again = sps_redis_batch(operation);
        if (attempt == ATTEMPTS) {
            return sps_fail(operation->result, SPS_E_UNAVAILABLE,
                            "Redis has redirected a command %d times", ATTEMPTS);
        }
        /* A cluster has said where to go, and the map may wait. */
        bool redirected = attempt > 0 && operation->client->slots != NULL;
        if ((!redirected && sps_redis_topology_refresh(operation) != SPS_OK) ||
            exchange(operation, batch) != SPS_OK || review(operation, batch, again) != SPS_OK) {
            return operation->result->code;
        }
        batch = again;
    }
    return SPS_OK;
}

sps_code_t sps_redis_ask(sps_redis_operation_t *operation, sps_redis_node_t *node,
                         const char *const *texts, int type, const sps_redis_reply_t **reply)
{
    apr_array_header_t *batch = sps_redis_batch(operation);
    sps_redis_command_t *command = sps_redis_command(batch, texts);

    command->node = node;
    sps_code_t code = sps_redis_run(operation, batch);
    *reply = command->reply;
    return code != SPS_OK || type == 0 ? code : sps_redis_expect(*reply, type, operation->result);
}
