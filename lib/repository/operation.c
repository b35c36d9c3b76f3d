/* Copies operations and keeps replies. */
#include "config.h"
#include "repository/operation.h"

#include <apr_strings.h>

void sps_reply_ignore(void *baton, const sps_reply_t *reply)
{
    (void)baton;
    (void)reply;
}

void sps_reply_keep(const sps_reply_t *reply, apr_pool_t *pool)
{
    if (reply->memory != NULL) {
        sps_counted_pool_hold(reply->memory);
        sps_counted_pool_pass(reply->memory, pool);
    }
}

static apr_array_header_t *copy_attributes(const apr_array_header_t *attributes, apr_pool_t *pool)
{
    apr_array_header_t *copy = apr_array_make(pool, attributes->nelts, sizeof(sps_attribute_t));

    for (int i = 0; i < attributes->nelts; i++) {
        sps_attribute_t attribute = APR_ARRAY_IDX(attributes, i, sps_attribute_t);
        attribute.name = apr_pstrdup(pool, attribute.name);
        attribute.value.data = apr_pmemdup(pool, attribute.value.data, attribute.value.size);
        APR_ARRAY_PUSH(copy, sps_attribute_t) = attribute;
    }
    return copy;
}

static const sps_change_t *copy_change(const sps_change_t *change, apr_pool_t *pool)
{
    sps_change_t *copy = apr_pmemdup(pool, change, sizeof *change);

    copy->id = apr_pstrdup(pool, change->id);
    copy->primary_id = apr_pstrdup(pool, change->primary_id);
    copy->new_id = apr_pstrdup(pool, change->new_id);
    copy->new_primary_id = apr_pstrdup(pool, change->new_primary_id);
    copy->principal = apr_pstrdup(pool, change->principal);
    copy->old_principal = apr_pstrdup(pool, change->old_principal);
    copy->attributes = copy_attributes(change->attributes, pool);
    copy->expected = change->expected != NULL ? copy_attributes(change->expected, pool) : NULL;
    return copy;
}

sps_op_t sps_op_copy(const sps_op_t *op, apr_pool_t *pool)
{
    sps_op_t copy = *op;

    if (op->ids != NULL) {
        const char **ids = apr_palloc(pool, (apr_size_t)op->count * sizeof *ids);
        for (int i = 0; i < op->count; i++) {
            ids[i] = apr_pstrdup(pool, op->ids[i]);
        }
        copy.ids = ids;
    }
    if (op->touches != NULL) {
        sps_touch_t *touches = apr_palloc(pool, (apr_size_t)op->count * sizeof *touches);
        for (int i = 0; i < op->count; i++) {
            touches[i] = op->touches[i];
            touches[i].id = apr_pstrdup(pool, op->touches[i].id);
        }
        copy.touches = touches;
    }
    copy.change = op->change != NULL ? copy_change(op->change, pool) : NULL;
    copy.principal = apr_pstrdup(pool, op->principal);
    copy.page.after = apr_pstrdup(pool, op->page.after);
    copy.page.prefix = apr_pstrdup(pool, op->page.prefix);
    copy.page.principal = apr_pstrdup(pool, op->page.principal);
    return copy;
}
