/* The schema command. */
#include "config.h"

#include <unistd.h>

#include <apr_cstr.h>

#include "base/text.h"
#include "cli/cli.h"
#include "cli/describe.h"

static const char *table_name(const sps_cli_t *cli)
{
    const char *table = cli->options.store.table;
    return sps_text_printable(table != NULL ? table : "SPRING_SESSION", cli->pool);
}

static sps_exit_t print_script(sps_cli_t *cli)
{
    const char *script = cli->config.provider->schema_script(cli->config.store.self, cli->pool);

    if (cli->options.json) {
        printf("{\"script\":%s}\n", sps_describe_string(script, cli->pool));
    }
    else {
        fputs(script, stdout);
    }
    return SPS_EXIT_OK;
}

static sps_exit_t change(sps_cli_t *cli, sps_schema_action_t action, const char *outcome)
{
    sps_op_t op = {.kind = SPS_OP_SCHEMA, .action = action};
    sps_reply_t reply;

    sps_exit_t status = sps_cli_run(cli, &op, &reply, cli->pool);
    if (status == SPS_EXIT_OK && cli->options.json) {
        printf("{\"%s\":true}\n", outcome);
    }
    else if (status == SPS_EXIT_OK) {
        printf("%s and %s_ATTRIBUTES are %s\n", table_name(cli), table_name(cli), outcome);
    }
    return status;
}

static sps_exit_t install(sps_cli_t *cli)
{
    return change(cli, SPS_SCHEMA_INSTALL, "installed");
}

/* Only a person is asked; a script means what it says. */
static bool may_drop(sps_cli_t *cli)
{
    char answer[16];

    if (cli->options.yes || !isatty(STDIN_FILENO) || !isatty(STDERR_FILENO)) {
        return true;
    }
    fprintf(stderr, "Drop %s in %s, and log everybody out? [y/N] ", table_name(cli),
            sps_text_printable(cli->options.store.url.shown, cli->pool));
    if (fgets(answer, sizeof answer, stdin) == NULL) {
        return false;
    }
    answer[strcspn(answer, " \r\n")] = '\0';
    return apr_cstr_casecmp(answer, "y") == 0 || apr_cstr_casecmp(answer, "yes") == 0;
}

static sps_exit_t drop(sps_cli_t *cli)
{
    return may_drop(cli) ? change(cli, SPS_SCHEMA_DROP, "dropped")
                         : sps_cli_fail(SPS_EXIT_USAGE, "nothing was dropped");
}

static void print_findings(const sps_cli_t *cli, const apr_array_header_t *findings)
{
    bool json = cli->options.json;

    fputs(json ? "[" : "", stdout);
    for (int i = 0; i < findings->nelts; i++) {
        const sps_finding_t *finding = &APR_ARRAY_IDX(findings, i, sps_finding_t);
        const char *level = finding->missing ? "missing" : "risky";
        if (json) {
            printf("%s{\"level\":\"%s\",\"message\":%s}", i > 0 ? "," : "", level,
                   sps_describe_string(finding->text, cli->pool));
        }
        else {
            printf("%s: %s\n", level, sps_text_printable(finding->text, cli->pool));
        }
    }
    if (json) {
        puts("]");
    }
    else if (findings->nelts == 0) {
        printf("%s and %s_ATTRIBUTES are in order\n", table_name(cli), table_name(cli));
    }
}

static sps_exit_t check(sps_cli_t *cli)
{
    sps_op_t op = {.kind = SPS_OP_SCHEMA, .action = SPS_SCHEMA_CHECK};
    sps_reply_t reply;

    sps_exit_t status = sps_cli_run(cli, &op, &reply, cli->pool);
    if (status != SPS_EXIT_OK) {
        return status;
    }
    print_findings(cli, reply.findings);
    for (int i = 0; i < reply.findings->nelts; i++) {
        if (APR_ARRAY_IDX(reply.findings, i, sps_finding_t).missing) {
            return SPS_EXIT_ABSENT;
        }
    }
    return SPS_EXIT_OK;
}

sps_exit_t sps_cli_schema(sps_cli_t *cli, const char *argument)
{
    static const struct {
        const char *name;
        sps_exit_t (*run)(sps_cli_t *cli);
    } actions[] = {{"print", print_script}, {"install", install}, {"check", check}, {"drop", drop}};
    const sps_store_provider_t *provider = cli->config.provider;

    for (size_t i = 0; i < sizeof actions / sizeof *actions; i++) {
        if (!sps_keyword_equals(argument, actions[i].name)) {
            continue;
        }
        if (provider->schema == NULL || provider->schema_script == NULL) {
            return sps_cli_fail(SPS_EXIT_REFUSED, "the %s store has no schema, and needs none",
                                provider->name);
        }
        return actions[i].run(cli);
    }
    return sps_cli_fail(SPS_EXIT_USAGE, "schema '%s': expected print, install, check or drop",
                        argument);
}
