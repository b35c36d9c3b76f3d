#include "config.h"
#include "session/increment.h"

#include <string.h>

#include <apr_strings.h>

#include "codec/value.h"

#define NUMBER_MAX 400 /* characters */

static sps_code_t read_number(const sps_attribute_t *attribute, json_t **number, apr_pool_t *pool,
                              sps_result_t *result)
{
    sps_buffer_t text = {.pool = pool};

    if (attribute->value.data == NULL) {
        *number = sps_json_keep(json_integer(0), pool);
    }
    else if (sps_value_render(attribute->value, NUMBER_MAX, &text, result) != SPS_OK ||
             sps_json_parse(sps_buffer_text(&text), NULL, number, pool, result) != SPS_OK ||
             !json_is_number(*number)) {
        return sps_fail(result, SPS_E_INVALID, "cannot add to attribute '%.200s': it is no number",
                        attribute->name);
    }
    return SPS_OK;
}

static sps_code_t set_sum(sps_session_t *session, const sps_increment_t *increment,
                          apr_pool_t *pool, sps_result_t *result)
{
    const char *name = increment->stored.name;
    json_t *sum = NULL;
    json_t *start = NULL;

    if (read_number(&increment->stored, &start, pool, result) != SPS_OK ||
        sps_json_add(name, start, increment->amount, &sum, pool, result) != SPS_OK ||
        /* The sum takes its Java type from the number that it replaces. */
        sps_session_set(session, name, increment->stored.value, result) != SPS_OK) {
        return result->code;
    }
    return sps_session_set_json(session, name, sum, result);
}

static sps_increment_t *find(const apr_array_header_t *pending, const char *name)
{
    for (int i = 0; i < pending->nelts; i++) {
        if (strcmp(APR_ARRAY_IDX(pending, i, sps_increment_t).stored.name, name) == 0) {
            return &APR_ARRAY_IDX(pending, i, sps_increment_t);
        }
    }
    return NULL;
}

static bool sets(const sps_commands_t *commands, const char *name)
{
    for (int i = 0; commands->encoded != NULL && i < commands->encoded->nelts; i++) {
        if (strcmp(APR_ARRAY_IDX(commands->encoded, i, sps_attribute_t).name, name) == 0) {
            return true;
        }
    }
    return json_object_get(commands->set, name) != NULL;
}

static sps_code_t increment_one(apr_array_header_t *pending, sps_session_t *session,
                                const char *name, json_t *amount, sps_result_t *result)
{
    sps_increment_t *earlier = find(pending, name);
    sps_increment_t increment = {{name, sps_session_get(session, name)}, amount};

    if (sps_attribute_check_writable(name, result) != SPS_OK) {
        return result->code;
    }
    if (earlier != NULL) {
        return sps_json_add(name, earlier->amount, amount, &earlier->amount, pending->pool,
                            result) == SPS_OK
                   ? set_sum(session, earlier, pending->pool, result)
                   : result->code;
    }
    /* A number that this request has set replaces whatever is stored. */
    if (!sps_session_has_set(session, name)) {
        increment.stored.name = apr_pstrdup(pending->pool, name);
        increment.amount = sps_json_keep(json_incref(amount), pending->pool);
        APR_ARRAY_PUSH(pending, sps_increment_t) = increment;
    }
    return set_sum(session, &increment, pending->pool, result);
}

sps_code_t sps_increments_apply(apr_array_header_t **pending, sps_session_t *session,
                                const sps_commands_t *commands, apr_pool_t *pool,
                                sps_result_t *result)
{
    const apr_array_header_t *before = *pending;
    json_t *object = commands->increment;

    if (before == NULL && object == NULL) {
        return SPS_OK;
    }
    *pending = apr_array_make(pool, 2, sizeof(sps_increment_t));
    for (int i = 0; before != NULL && i < before->nelts; i++) {
        if (!sets(commands, APR_ARRAY_IDX(before, i, sps_increment_t).stored.name)) {
            APR_ARRAY_PUSH(*pending, sps_increment_t) = APR_ARRAY_IDX(before, i, sps_increment_t);
        }
    }
    for (void *at = json_object_iter(object); at != NULL; at = json_object_iter_next(object, at)) {
        if (increment_one(*pending, session, json_object_iter_key(at), json_object_iter_value(at),
                          result) != SPS_OK) {
            return result->code;
        }
    }
    return SPS_OK;
}

apr_array_header_t *sps_increments_expect(const apr_array_header_t *pending,
                                          const apr_array_header_t *others, apr_pool_t *pool)
{
    if (apr_is_empty_array(pending) && apr_is_empty_array(others)) {
        return NULL;
    }
    apr_array_header_t *expected = others != NULL
                                       ? apr_array_copy(pool, others)
                                       : apr_array_make(pool, 2, sizeof(sps_attribute_t));
    for (int i = 0; pending != NULL && i < pending->nelts; i++) {
        APR_ARRAY_PUSH(expected, sps_attribute_t) =
            APR_ARRAY_IDX(pending, i, sps_increment_t).stored;
    }
    return expected;
}

sps_code_t sps_increments_redo(apr_array_header_t *pending, sps_session_t *session,
                               const sps_session_t *stored, apr_pool_t *pool, sps_result_t *result)
{
    for (int i = 0; i < pending->nelts; i++) {
        sps_increment_t *increment = &APR_ARRAY_IDX(pending, i, sps_increment_t);
        increment->stored.value = sps_session_get(stored, increment->stored.name);
        if (set_sum(session, increment, pool, result) != SPS_OK) {
            return result->code;
        }
    }
    return SPS_OK;
}
