/* A connection that lay idle may be dead: a store that restarted has closed it, which shows at
 * once, or a firewall has forgotten it, which shows only as silence. So its first call is a load,
 * with a deadline that leaves time for another connection. That spares a save an unknown outcome.
 */
#include "config.h"
#include "repository/connection.h"

#include "repository/batch.h"

#define LOADS_BETWEEN_CHECKS apr_time_from_msec(20)
#define DOUBT_BEFORE_LOAD apr_time_from_sec(1)
#define DOUBT_BEFORE_OTHERS apr_time_from_sec(5) /* later, since it costs them a round trip */
#define NO_SESSION "00000000-0000-0000-0000-000000000000"

void sps_connection_init(sps_connection_t *connection, apr_pool_t *pool)
{
    *connection = (sps_connection_t){0};
    apr_pool_create(&connection->pool, pool);
    apr_pool_create(&connection->scratch, pool);
}

sps_code_t sps_connection_open(sps_connection_t *connection, const sps_target_t *target,
                               sps_result_t *result)
{
    const sps_repository_config_t *config = &target->config;
    sps_code_t code = config->provider->connect(config->store.self, connection->pool,
                                                sps_deadline_in(config->given->timeout),
                                                &connection->handle, result);
    if (code != SPS_OK) {
        sps_connection_close(connection);
        return result->code = sps_is_store_fault(code) ? code : SPS_E_UNAVAILABLE;
    }
    connection->target = target;
    connection->last_used = sps_deadline_in(0);
    sps_stats_add(&config->stats->connects, 1);
    return sps_answer(result, SPS_OK);
}

void sps_connection_close(sps_connection_t *connection)
{
    apr_pool_clear(connection->pool);
}

static sps_deadline_t trial_deadline(const sps_connection_t *connection)
{
    return sps_deadline_in(connection->target->config.given->timeout / 4);
}

static bool answers(sps_connection_t *connection)
{
    sps_load_t item = {.pool = connection->scratch, .id = NO_SESSION, .result.code = SPS_PENDING};
    sps_result_t result = {.code = SPS_OK};
    sps_code_t code = connection->target->config.provider->load(
        connection->handle, (sps_load_t *[]){&item}, 1, connection->scratch,
        trial_deadline(connection), &result);

    apr_pool_clear(connection->scratch);
    return code != SPS_E_UNAVAILABLE && code != SPS_E_TIMEOUT;
}

static bool is_alive(sps_connection_t *connection, sps_op_kind_t kind, sps_deadline_t now)
{
    const sps_store_provider_t *provider = connection->target->config.provider;

    if (kind == SPS_OP_LOAD && now - connection->last_checked < LOADS_BETWEEN_CHECKS) {
        return true;
    }
    connection->last_checked = now;
    return (provider->usable == NULL || provider->usable(connection->handle)) &&
           (kind == SPS_OP_LOAD || now - connection->last_used < DOUBT_BEFORE_OTHERS ||
            answers(connection));
}

/* The latest: the queue answers the others when theirs pass. */
static sps_deadline_t batch_deadline(sps_submission_t *const *batch, int count)
{
    sps_deadline_t latest = 0;

    for (int i = 0; i < count; i++) {
        latest = batch[i]->op.deadline > latest ? batch[i]->op.deadline : latest;
    }
    return latest;
}

static sps_health_t health_after(sps_code_t code)
{
    if (code == SPS_E_TIMEOUT) {
        return SPS_CONNECTION_TIMED_OUT;
    }
    return code == SPS_E_UNAVAILABLE ? SPS_CONNECTION_BROKEN : SPS_CONNECTION_FINE;
}

/* The sessions go into the memory of the first load, which the others hold on to. */
static sps_health_t run_loads(sps_connection_t *connection, sps_submission_t *const *batch,
                              int count, bool doubted)
{
    sps_deadline_t deadline = batch_deadline(batch, count);
    bool on_trial = doubted && trial_deadline(connection) < deadline;
    sps_code_t code = sps_batch_run(connection->handle, batch, count, batch[0]->pool,
                                    on_trial ? trial_deadline(connection) : deadline);

    for (int i = 1; i < count; i++) {
        if (batch[i]->reply.result.code == SPS_OK) {
            sps_reply_keep(&batch[0]->reply, batch[i]->pool);
        }
    }
    return on_trial && code == SPS_E_TIMEOUT ? SPS_CONNECTION_STALE : health_after(code);
}

sps_health_t sps_connection_run(sps_connection_t *connection, sps_submission_t *const *batch,
                                int count)
{
    const sps_target_t *target = batch[0]->target;
    sps_deadline_t now = sps_deadline_in(0);
    sps_health_t health = SPS_CONNECTION_STALE;

    if (connection->target != target) {
        target->config.provider->switch_to(connection->handle, target->config.store.self);
        connection->target = target;
    }
    if (!is_alive(connection, batch[0]->op.kind, now)) {
        return health;
    }
    if (batch[0]->op.kind == SPS_OP_LOAD) {
        health =
            run_loads(connection, batch, count, now - connection->last_used >= DOUBT_BEFORE_LOAD);
    }
    else {
        health = health_after(sps_batch_run(connection->handle, batch, count, connection->scratch,
                                            batch_deadline(batch, count)));
        apr_pool_clear(connection->scratch);
    }
    connection->last_used = sps_deadline_in(0);
    return health;
}
