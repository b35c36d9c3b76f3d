/* The schema command. */
#include "config.h"

#include <unistd.h>

#include <apr_strings.h>

#include "base/text.h"
#include "cli/commands.h"
#include "cli/describe.h"
#include "cli/vendors.h"

static const char *table_name(const sps_cli_t *cli)
{
    const char *table = cli->options.store.config.table;
    return sps_text_printable(table != NULL ? table : "SPRING_SESSION", cli->pool);
}

static sps_exit_t print_script(const sps_cli_t *cli, const char *script)
{
    if (cli->options.json) {
        printf("{\"script\":%s}\n", sps_describe_string(script, cli->pool));
    }
    else {
        fputs(script, stdout);
    }
    return SPS_EXIT_OK;
}

static sps_exit_t print_for_store(sps_cli_t *cli)
{
    const sps_repository_config_t *config = &cli->store.config;
    const char *script = config->provider->schema_script(config->store.self, cli->pool);

    return script != NULL
               ? print_script(cli, script)
               : sps_cli_fail(SPS_EXIT_USAGE, "this URL does not tell which database it is: "
                                              "name a vendor, as in schema print oracle");
}

static sps_exit_t print_for_vendor(const sps_cli_t *cli, const char *vendor)
{
    const char *script = NULL;
    sps_result_t result;

    if (sps_vendor_script(vendor, cli->options.store.config.table, &script, cli->pool, &result) !=
        SPS_OK) {
        return sps_cli_fail(SPS_EXIT_USAGE, "%s", result.message);
    }
    return print_script(cli, script);
}

static sps_exit_t change(sps_cli_t *cli, sps_schema_action_t action, const char *outcome)
{
    sps_op_t op = {.kind = SPS_OP_SCHEMA, .action = action};
    sps_reply_t reply;

    sps_exit_t status = sps_cli_run(&cli->store, &op, &reply, cli->pool);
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
    return cli->options.yes || !isatty(STDIN_FILENO) || !isatty(STDERR_FILENO) ||
           sps_cli_confirm(apr_psprintf(cli->pool, "Drop %s in %s, and log everybody out?",
                                        table_name(cli), cli->store.config.given->url.shown),
                           cli->pool);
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

    sps_exit_t status = sps_cli_run(&cli->store, &op, &reply, cli->pool);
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

static sps_exit_t run_on_store(sps_cli_t *cli, sps_exit_t (*action)(sps_cli_t *cli))
{
    sps_exit_t status = sps_cli_open(&cli->store, &cli->options.store, cli->pool);
    const sps_store_provider_t *provider = cli->store.config.provider;

    if (status != SPS_EXIT_OK) {
        return status;
    }
    if (provider->schema == NULL || provider->schema_script == NULL) {
        return sps_cli_fail(SPS_EXIT_REFUSED, "the %s store has no schema, and needs none",
                            provider->name);
    }
    return action(cli);
}

sps_exit_t sps_cli_schema(sps_cli_t *cli, const char *argument)
{
    static const struct {
        const char *name;
        sps_exit_t (*run)(sps_cli_t *cli);
    } actions[] = {
        {"print", print_for_store}, {"install", install}, {"check", check}, {"drop", drop}};
    const char *named = cli->options.words[2];
    const char *vendor = named != NULL ? named : sps_vendor_of_url(cli->options.store.url);

    if (vendor != NULL && sps_keyword_equals(argument, "print")) {
        return print_for_vendor(cli, vendor);
    }
    if (named != NULL) {
        return sps_cli_fail(SPS_EXIT_USAGE, "only schema print takes a vendor");
    }
    for (size_t i = 0; i < sizeof actions / sizeof *actions; i++) {
        if (sps_keyword_equals(argument, actions[i].name)) {
            return run_on_store(cli, actions[i].run);
        }
    }
    return sps_cli_fail(SPS_EXIT_USAGE, "schema '%s': expected print, install, check or drop",
                        argument);
}
