/* The commands that show and end sessions: show, revoke and purge. */
#include "config.h"

#include <apr_strings.h>

#include "admin/revocation.h"
#include "cli/commands.h"
#include "cli/describe.h"
#include "cli/input.h"
#include "cli/pasted.h"

#define PURGE_STEP 200

static sps_exit_t read_ids(sps_cli_t *cli, const char *argument, apr_array_header_t **ids)
{
    sps_bytes_t pasted = {(const unsigned char *)argument, strlen(argument)};

    if (strcmp(argument, "-") == 0 && sps_cli_read(argument, &pasted, cli->pool) != SPS_EXIT_OK) {
        return SPS_EXIT_DATA;
    }
    *ids = sps_pasted_ids(pasted, cli->pool);
    if ((*ids)->nelts == 0) {
        return sps_cli_fail(SPS_EXIT_USAGE,
                            "that is not a whole session id or cookie; a user's name goes after "
                            "--principal, and list --prefix finds an id by its beginning");
    }
    return SPS_EXIT_OK;
}

static sps_exit_t no_such_session(const apr_array_header_t *ids)
{
    return sps_cli_fail(SPS_EXIT_ABSENT, "no live session has the id %.*s...", SPS_ID_SHOWN,
                        APR_ARRAY_IDX(ids, 0, const char *));
}

sps_exit_t sps_cli_show(sps_cli_t *cli, const char *argument)
{
    apr_array_header_t *ids = NULL;
    sps_reply_t reply;

    sps_exit_t status = read_ids(cli, argument, &ids);
    if (status != SPS_EXIT_OK) {
        return status;
    }
    sps_op_t op = {.kind = SPS_OP_LOAD, .ids = (const char **)ids->elts, .count = ids->nelts};
    status = sps_cli_run(&cli->store, &op, &reply, cli->pool);
    if (status != SPS_EXIT_OK) {
        return status;
    }
    if (reply.records->nelts == 0) {
        return no_such_session(ids);
    }
    sps_describe_session(APR_ARRAY_IDX(reply.records, 0, sps_record_t *),
                         cli->store.config.given->serializer, cli->options.json, cli->pool);
    return SPS_EXIT_OK;
}

/* After a failure too, if some of the work was done. */
static sps_exit_t report(const sps_cli_t *cli, sps_exit_t status, const char *verb, long count,
                         const char *noun)
{
    sps_progress_end();
    if (status != SPS_EXIT_OK && count == 0) {
        return status;
    }
    if (cli->options.json) {
        printf("{\"%s\":%ld}\n", verb, count);
    }
    else {
        printf("%s %ld %s%s\n", verb, count, noun, sps_plural(count));
    }
    return status;
}

static sps_exit_t outcome_of(const sps_cli_t *cli, const sps_revocation_t *revocation)
{
    sps_exit_t status = sps_cli_outcome(&cli->store, &revocation->result);

    if (revocation->uncertain && revocation->result.code == SPS_E_TIMEOUT) {
        sps_cli_complain("the last step may have taken effect all the same; run this again");
    }
    return status;
}

static sps_exit_t revoke_pasted(sps_cli_t *cli, const char *argument, sps_revocation_t *revocation)
{
    apr_array_header_t *ids = NULL;

    sps_exit_t status = read_ids(cli, argument, &ids);
    if (status != SPS_EXIT_OK) {
        return status;
    }
    sps_code_t code = sps_revoke_ids(revocation, (const char **)ids->elts, ids->nelts, cli->pool);
    return code == SPS_OK && revocation->revoked == 0 ? no_such_session(ids)
                                                      : outcome_of(cli, revocation);
}

static void show_revoked(long count)
{
    sps_progress_show("revoking", count, -1);
}

static bool may_revoke_all(const sps_cli_t *cli)
{
    const char *question =
        apr_psprintf(cli->pool, "End every session in %s, and log everybody out?",
                     cli->store.config.given->url.shown);

    return cli->options.yes || sps_cli_confirm(question, cli->pool);
}

static sps_exit_t revoke_many(sps_cli_t *cli, sps_revocation_t *revocation)
{
    if (cli->options.all && !may_revoke_all(cli)) {
        return sps_cli_fail(SPS_EXIT_USAGE, "nothing was revoked; a script says --yes");
    }
    revocation->on_step = show_revoked;
    sps_revoke_all(revocation, cli->options.principal, cli->pool);
    return outcome_of(cli, revocation);
}

sps_exit_t sps_cli_revoke(sps_cli_t *cli, const char *argument)
{
    sps_revocation_t revocation = {.repository = cli->store.repository};
    sps_exit_t status = argument != NULL ? revoke_pasted(cli, argument, &revocation)
                                         : revoke_many(cli, &revocation);

    return report(cli, status, "revoked", revocation.revoked, "session");
}

static sps_exit_t sweep_all(sps_cli_t *cli, long *purged)
{
    const sps_op_t op = {.kind = SPS_OP_SWEEP, .count = PURGE_STEP};
    sps_exit_t status = SPS_EXIT_OK;
    long total = -1;
    apr_pool_t *scratch = NULL;
    sps_reply_t reply;

    apr_pool_create(&scratch, cli->pool);
    while ((status = sps_cli_run(&cli->store, &op, &reply, scratch)) == SPS_EXIT_OK) {
        *purged += reply.ended->nelts;
        if (reply.ended->nelts < PURGE_STEP) {
            break;
        }
        if (*purged == PURGE_STEP) {
            total = PURGE_STEP + (long)sps_cli_totals(&cli->store, scratch).expired;
        }
        sps_progress_show("purging", *purged, total);
        apr_pool_clear(scratch);
    }
    return status;
}

sps_exit_t sps_cli_purge(sps_cli_t *cli, const char *argument)
{
    sps_exit_t status = SPS_EXIT_OK;
    long purged = 0;

    (void)argument;
    if (cli->store.config.provider->sweep != NULL) {
        status = sweep_all(cli, &purged);
    }
    else {
        sps_cli_complain("this store removes expired sessions by itself");
    }
    return report(cli, status, "purged", purged, "expired session");
}
