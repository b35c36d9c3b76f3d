/* What the commands share: the store, input, messages and exit codes. */
#ifndef SPS_CLI_H
#define SPS_CLI_H

#include "base/buffer.h"
#include "cli/options.h"
#include "repository/repository.h"

/* No value renders to more than this, and no input is read beyond it. */
#define SPS_CLI_SIZE_MAX ((apr_size_t)256 << 20)

/* Scripts depend on these numbers. */
typedef enum sps_exit_t {
    SPS_EXIT_OK = 0,
    SPS_EXIT_ABSENT = 1,
    SPS_EXIT_USAGE = 2,
    SPS_EXIT_DATA = 3,
    SPS_EXIT_REFUSED = 4,
    SPS_EXIT_UNREACHABLE = 5
} sps_exit_t;

typedef struct sps_cli_t {
    apr_pool_t *pool;
    sps_options_t options;
    sps_repository_config_t config; /* these two once the store is open */
    sps_repository_t *repository;
} sps_cli_t;

/* Contacts nothing yet. Like all that return an exit code, it prints its own failure. */
sps_exit_t sps_cli_open(sps_cli_t *cli);

sps_exit_t sps_cli_run(sps_cli_t *cli, const sps_op_t *op, sps_reply_t *reply, apr_pool_t *pool);

/* Reads a whole file; "-" is standard input. */
sps_exit_t sps_cli_read(sps_cli_t *cli, const char *path, sps_bytes_t *contents);

/* Prints a line, made safe for a terminal, on standard error. */
SPS_PRINTF(1, 2) void sps_cli_complain(const char *format, ...);
#define sps_cli_fail(status, ...) (sps_cli_complain(__VA_ARGS__), (status))

/* The commands. `argument` is NULL where there is none. */
typedef sps_exit_t sps_command_fn(sps_cli_t *cli, const char *argument);
sps_command_fn sps_cli_list;
sps_command_fn sps_cli_show;
sps_command_fn sps_cli_revoke;
sps_command_fn sps_cli_purge;
sps_command_fn sps_cli_schema;
sps_command_fn sps_cli_decode;

#endif
