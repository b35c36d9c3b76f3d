/* Reads what the command is given in a file or on standard input. */
#ifndef SPS_CLI_INPUT_H
#define SPS_CLI_INPUT_H

#include <apr_pools.h>

#include "cli/terminal.h"

/* No value renders to more than this, and no input is read beyond it. */
#define SPS_CLI_SIZE_MAX ((apr_size_t)256 << 20)

/* Reads a whole file; "-" is standard input. */
sps_exit_t sps_cli_read(const char *path, sps_bytes_t *contents, apr_pool_t *pool);

#endif
