/* Keeps the books of one store. */
#include "config.h"
#include "repository/target.h"

void sps_target_init(sps_target_t *target, const sps_repository_config_t *config,
                     sps_timer_t *timer, apr_pool_t *pool)
{
    *target = (sps_target_t){.config = *config};
    if (config->stats == NULL) {
        target->config.stats = apr_pcalloc(pool, sizeof(sps_stats_t));
    }
    sps_failure_log_init(&target->failure_log, config->given, timer);
}

sps_deadline_t sps_target_deadline(const sps_target_t *target, const sps_op_t *op)
{
    return op->deadline != 0 ? op->deadline : sps_deadline_in(target->config.given->timeout);
}

void sps_target_account(sps_target_t *target, sps_op_kind_t kind, const sps_result_t *result)
{
    sps_stats_add(&target->config.stats->operations[kind], 1);
    if (sps_failed(result->code) && result->code != SPS_E_CONFLICT) {
        sps_stats_add(&target->config.stats->errors[kind], 1);
        sps_failure_log_note(&target->failure_log, result);
    }
}

void sps_target_report(const sps_target_t *target, const sps_event_t *event)
{
    sps_stats_add(&target->config.stats->events[event->type], 1);
    if (target->config.on_event != NULL) {
        target->config.on_event(target->config.event_baton, event);
    }
}
