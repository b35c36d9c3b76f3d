/* The commands, and what each of them is given. */
#ifndef SPS_CLI_COMMANDS_H
#define SPS_CLI_COMMANDS_H

#include "cli/store.h"

typedef struct sps_cli_t {
    apr_pool_t *pool;
    sps_options_t options;
    sps_cli_store_t store; /* open, for the commands that always need one */
    sps_cli_store_t target;
} sps_cli_t;

/* `argument` is NULL where there is none. */
typedef sps_exit_t sps_command_fn(sps_cli_t *cli, const char *argument);
sps_command_fn sps_cli_users;
sps_command_fn sps_cli_list;
sps_command_fn sps_cli_show;
sps_command_fn sps_cli_revoke;
sps_command_fn sps_cli_purge;
sps_command_fn sps_cli_copy;
sps_command_fn sps_cli_verify;
sps_command_fn sps_cli_schema;
sps_command_fn sps_cli_decode;

#endif
