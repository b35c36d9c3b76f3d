/* The spring-session command. */
#include "config.h"

#include <errno.h>
#include <string.h>

#include <apr_general.h>
#include <apr_strings.h>

#include "base/text.h"
#include "cli/commands.h"

/* The ways in which a command may be called. */
enum {
    ALONE = 1 << 0,
    WITH_ARGUMENT = 1 << 1,
    WITH_TWO_ARGUMENTS = 1 << 2,
    WITH_PRINCIPAL = 1 << 3,
    WITH_PREFIX = 1 << 4,
    WITH_ALL = 1 << 5,
    WITH_TARGET = 1 << 6
};

typedef struct command_t {
    const char *name;
    sps_command_fn *run;
    unsigned forms;
    bool needs_store;
    const char *usage;
} command_t;

static const command_t commands[] = {
    {"users", sps_cli_users, ALONE | WITH_PREFIX, true, "users [--prefix TEXT]"},
    {"list", sps_cli_list, ALONE | WITH_PRINCIPAL | WITH_PREFIX, true,
     "list --principal NAME, or list [--prefix TEXT]"},
    {"show", sps_cli_show, WITH_ARGUMENT, true, "show ID"},
    {"revoke", sps_cli_revoke, WITH_ARGUMENT | WITH_PRINCIPAL | WITH_ALL, true,
     "revoke ID, or revoke --principal NAME, or revoke --all"},
    {"purge", sps_cli_purge, ALONE, true, "purge"},
    {"copy", sps_cli_copy, WITH_TARGET, true, "copy --to URL"},
    {"verify", sps_cli_verify, ALONE, true, "verify"},
    {"schema", sps_cli_schema, WITH_ARGUMENT | WITH_TWO_ARGUMENTS, false,
     "schema print [VENDOR], or schema install|check|drop"},
    {"decode", sps_cli_decode, WITH_ARGUMENT, false, "decode FILE, or decode - for standard input"},
    {NULL, NULL, 0, false, NULL},
};

/* 0 for a call that no command takes. */
static unsigned form_of(const sps_options_t *options)
{
    static const unsigned by_words[] = {0, 0, WITH_ARGUMENT, WITH_TWO_ARGUMENTS};

    if (options->word_count > 3) {
        return 0;
    }
    unsigned form = by_words[options->word_count] |
                    (options->principal != NULL ? WITH_PRINCIPAL : 0) |
                    (options->prefix != NULL ? WITH_PREFIX : 0) | (options->all ? WITH_ALL : 0) |
                    (options->target.url != NULL ? WITH_TARGET : 0);
    if (form == 0) {
        return ALONE;
    }
    return __builtin_popcount(form) == 1 ? form : 0;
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
    sps_exit_t status = command->needs_store
                            ? sps_cli_open(&cli->store, &cli->options.store, cli->pool)
                            : SPS_EXIT_OK;
    if (status == SPS_EXIT_OK && options->principal != NULL) {
        status = sps_cli_need_finding(&cli->store);
    }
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
