/* A job owns copies, since the store may still be at work on it when its caller has timed out. */
#include "config.h"
#include "repository/job.h"

#include <stddef.h>
#include <string.h>

#include <apr_strings.h>

void sps_job_init(sps_job_t *job, sps_op_t op, apr_pool_t *pool)
{
    memset(job, 0, offsetof(sps_job_t, reply.result));
    job->pool = pool;
    job->op = op;
    sps_answer(&job->reply.result, SPS_PENDING);
}

void sps_reply_assign(sps_reply_t *to, const sps_reply_t *from)
{
    memcpy(to, from, offsetof(sps_reply_t, result));
    if (sps_failed(from->result.code)) {
        to->result = from->result;
    }
    else {
        sps_answer(&to->result, from->result.code);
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
    return copy;
}

static apr_array_header_t *copy_records(const apr_array_header_t *records, apr_pool_t *pool)
{
    apr_array_header_t *copy = apr_array_make(pool, records->nelts, sizeof(sps_record_t *));

    for (int i = 0; i < records->nelts; i++) {
        sps_record_t *record =
            apr_pmemdup(pool, APR_ARRAY_IDX(records, i, sps_record_t *), sizeof *record);
        record->id = apr_pstrdup(pool, record->id);
        record->primary_id = apr_pstrdup(pool, record->primary_id);
        record->principal = apr_pstrdup(pool, record->principal);
        record->attributes = copy_attributes(record->attributes, pool);
        APR_ARRAY_PUSH(copy, sps_record_t *) = record;
    }
    return copy;
}

static apr_array_header_t *copy_ended(const apr_array_header_t *ended, apr_pool_t *pool)
{
    apr_array_header_t *copy = apr_array_copy(pool, ended);

    for (int i = 0; i < copy->nelts; i++) {
        sps_ended_t *entry = &APR_ARRAY_IDX(copy, i, sps_ended_t);
        *entry = (sps_ended_t){apr_pstrdup(pool, entry->id), apr_pstrdup(pool, entry->principal)};
    }
    return copy;
}

static apr_array_header_t *copy_findings(const apr_array_header_t *findings, apr_pool_t *pool)
{
    apr_array_header_t *copy = apr_array_copy(pool, findings);

    for (int i = 0; i < copy->nelts; i++) {
        sps_finding_t *finding = &APR_ARRAY_IDX(copy, i, sps_finding_t);
        finding->text = apr_pstrdup(pool, finding->text);
    }
    return copy;
}

static apr_array_header_t *copy_users(const apr_array_header_t *users, apr_pool_t *pool)
{
    apr_array_header_t *copy = apr_array_copy(pool, users);

    for (int i = 0; i < copy->nelts; i++) {
        sps_user_t *user = &APR_ARRAY_IDX(copy, i, sps_user_t);
        user->name = apr_pstrdup(pool, user->name);
    }
    return copy;
}

void sps_reply_copy(sps_reply_t *copy, const sps_reply_t *reply, apr_pool_t *pool)
{
    sps_reply_assign(copy, reply);
    copy->records = reply->records != NULL ? copy_records(reply->records, pool) : NULL;
    copy->ended = reply->ended != NULL ? copy_ended(reply->ended, pool) : NULL;
    copy->users = reply->users != NULL ? copy_users(reply->users, pool) : NULL;
    copy->next = apr_pstrdup(pool, reply->next);
    copy->findings = reply->findings != NULL ? copy_findings(reply->findings, pool) : NULL;
}
