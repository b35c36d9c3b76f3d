/* Makes and measures submissions. */
#include "config.h"
#include "repository/submission.h"

sps_submission_t *sps_submission_create(sps_target_t *target, const sps_op_t *op, sps_done_fn *done,
                                        void *baton)
{
    sps_counted_pool_t *memory = sps_counted_pool_create();
    sps_submission_t *submission = apr_palloc(memory->pool, sizeof *submission);

    *submission = (sps_submission_t){.target = target,
                                     .op = sps_op_copy(op, memory->pool),
                                     .reply = {.result.code = SPS_PENDING, .memory = memory},
                                     .pool = memory->pool,
                                     .memory = memory,
                                     .done = done,
                                     .baton = baton};
    submission->op.deadline = sps_target_deadline(target, op);
    return submission;
}

void sps_submission_destroy(sps_submission_t *submission)
{
    sps_counted_pool_release(submission->memory);
}

int sps_submission_items(const sps_submission_t *submission)
{
    const sps_op_t *op = &submission->op;
    return op->ids != NULL || op->touches != NULL ? op->count : 1;
}

apr_size_t sps_attributes_size(const apr_array_header_t *attributes)
{
    apr_size_t size = 0;

    for (int i = 0; i < attributes->nelts; i++) {
        size += APR_ARRAY_IDX(attributes, i, sps_attribute_t).value.size;
    }
    return size;
}
