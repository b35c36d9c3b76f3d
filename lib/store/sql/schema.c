/* The schema's commands. */
#include "config.h"
#include "store/sql/sql.h"

#include "store/sql/tables.h"

typedef struct command_t {
    sps_schema_action_t action;
    apr_array_header_t *findings;
} command_t;

static bool run_command(sps_sql_pipeline_t *pipeline, void *baton)
{
    const command_t *command = baton;

    switch (command->action) {
    case SPS_SCHEMA_INSTALL:
        return sps_sql_install(pipeline);
    case SPS_SCHEMA_DROP:
        return sps_sql_drop(pipeline);
    default:
        return sps_sql_check(pipeline, command->findings);
    }
}

sps_code_t sps_sql_schema(void *connection, sps_schema_action_t action,
                          apr_array_header_t *findings, apr_pool_t *pool, sps_deadline_t deadline,
                          sps_result_t *result)
{
    sps_sql_pipeline_t pipeline;

    sps_sql_pipeline_start(&pipeline, connection, pool, deadline);
    return sps_sql_attempt(&pipeline, run_command, &(command_t){action, findings}, result);
}

const char *sps_sql_schema_script(void *self, apr_pool_t *pool)
{
    const sps_sql_store_t *store = self;
    const char *script = store->driver->dialect->install;

    return script != NULL ? sps_sql_names_script(&store->queries.names, script, pool) : NULL;
}
