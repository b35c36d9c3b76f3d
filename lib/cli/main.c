/* The spring-session command. */
#include "config.h"

#include <errno.h>

#include <apr_general.h>
#include <apr_strings.h>

#include "base/text.h"
#include "cli/cli.h"

/* The ways in which a command may be called. */
enum {
    ALONE = 1 << 0,
    WITH_ARGUMENT = 1 << 1,
    WITH_PRINCIPAL = 1 << 2
};

typedef struct command_t {
    const char *name;
    sps_command_fn *run;
    unsigned forms;
    bool needs_store;
    const char *usage;
} command_t;

static const command_t commands[] = {
    {"list", sps_cli_list, WITH_PRINCIPAL, true, "list --principal NAME"},
    {"show", sps_cli_show, WITH_ARGUMENT, true, "show ID"},
    {"revoke", sps_cli_revoke, WITH_ARGUMENT | WITH_PRINCIPAL, true,
     "revoke ID, or revoke --principal NAME"},
    {"purge", sps_cli_purge, ALONE, true, "purge"},
    {"schema", sps_cli_schema, WITH_ARGUMENT, true, "schema print|install|check|drop"},
    {"decode", sps_cli_decode, WITH_ARGUMENT, false, "decode FILE, or decode - for standard input"},
    {NULL, NULL, 0, false, NULL},
};

/* 0 for a call that no command takes. */
static unsigned form_of(const sps_options_t *options)
{
    if (options->principal != NULL) {
        return options->word_count == 1 ? WITH_PRINCIPAL : 0;
    }
    if (options->word_count == 2) {
        return WITH_ARGUMENT;
    }
    return options->word_count == 1 ? ALONE : 0;
}

static sps_exit_t run_command(sps_cli_t *cli)
{
    const sps_options_t *options = &cli->options;
    const command_t *command = commands;

    while (command->name != NULL && !sps_keyword_equals(options->words[0], command->name)) {
        command++;
    }
    if (command->name == NULL) {
        return sps_cli_fail(SPS_EXIT_USAGE, "unknown command '%s'; --help lists the commands",
                            options->words[0]);
    }
    if ((command->forms & form_of(options)) == 0) {
        return sps_cli_fail(SPS_EXIT_USAGE, "usage: %s", command->usage);
    }
    sps_exit_t status = command->needs_store ? sps_cli_open(cli) : SPS_EXIT_OK;
    return status == SPS_EXIT_OK ? command->run(cli, options->words[1]) : status;
}

static sps_exit_t run(sps_cli_t *cli, int argc, char **argv)
{
    const sps_options_t *options = &cli->options;
    sps_result_t result;

    if (sps_options_parse(argc, argv, &cli->options, cli->pool, &result) != SPS_OK) {
        return sps_cli_fail(SPS_EXIT_USAGE, "%s; --help lists the options", result.message);
    }
    if (options->help || (options->word_count > 0 && strcmp(options->words[0], "help") == 0)) {
        fputs(sps_options_help, stdout);
        return SPS_EXIT_OK;
    }
    if (options->version) {
        puts("spring-session " PACKAGE_VERSION);
        return SPS_EXIT_OK;
    }
    if (options->word_count == 0) {
        fputs(sps_options_help, stderr);
        return SPS_EXIT_USAGE;
    }
    return run_command(cli);
}

int main(int argc, char **argv)
{
    sps_cli_t cli = {0};

    if (apr_initialize() != APR_SUCCESS || apr_pool_create(&cli.pool, NULL) != APR_SUCCESS) {
        fputs("spring-session: cannot start APR\n", stderr);
        return SPS_EXIT_DATA;
    }
    sps_exit_t status = run(&cli, argc, argv);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        status = sps_cli_fail(SPS_EXIT_DATA, "cannot write the output: %s", strerror(errno));
    }
    apr_pool_destroy(cli.pool);
    apr_terminate();
    return (int)status;
}
