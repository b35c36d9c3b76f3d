/* A store that the command has open. */
#ifndef SPS_CLI_STORE_H
#define SPS_CLI_STORE_H

#include "cli/options.h"
#include "cli/terminal.h"
#include "repository/repository.h"

typedef struct sps_cli_store_t {
    sps_repository_config_t config;
    sps_repository_t *repository;
} sps_cli_store_t;

/* Contacts nothing yet. `options` must outlive the store. */
sps_exit_t sps_cli_open(sps_cli_store_t *store, sps_store_options_t *options, apr_pool_t *pool);

sps_exit_t sps_cli_run(const sps_cli_store_t *store, const sps_op_t *op, sps_reply_t *reply,
                       apr_pool_t *pool);

/* The exit status that a failure of the store leads to. Prints nothing. */
sps_exit_t sps_cli_status(sps_code_t code);

/* The same for any result of this store, whose message is printed if it is a failure. */
sps_exit_t sps_cli_outcome(const sps_cli_store_t *store, const sps_result_t *result);

/* Fails, saying what to change, for a store that has no index of users. */
sps_exit_t sps_cli_need_finding(const sps_cli_store_t *store);

/* For the total of a progress line: each is -1 if none is shown, or the store cannot tell. */
sps_counts_t sps_cli_totals(const sps_cli_store_t *store, apr_pool_t *pool);

static inline bool sps_cli_able(const sps_cli_store_t *store, unsigned ability)
{
    return (store->config.store.abilities & ability) != 0;
}

#endif
