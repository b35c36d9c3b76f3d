/* The commands on sessions: list, show, revoke and purge. */
#include "config.h"

#include <unistd.h>

#include "cli/cli.h"
#include "cli/describe.h"
#include "cli/pasted.h"

#define BATCH 200
#define REVOKE_ROUNDS 10

static const char *plural(long count)
{
    return count == 1 ? "" : "s";
}

static sps_exit_t read_ids(sps_cli_t *cli, const char *argument, apr_array_header_t **ids)
{
    sps_bytes_t pasted = {(const unsigned char *)argument, strlen(argument)};

    if (strcmp(argument, "-") == 0 && sps_cli_read(cli, argument, &pasted) != SPS_EXIT_OK) {
        return SPS_EXIT_DATA;
    }
    *ids = sps_pasted_ids(pasted, cli->pool);
    if ((*ids)->nelts == 0) {
        return sps_cli_fail(SPS_EXIT_USAGE,
                            "that is not a session id (a UUID) or a session cookie (a UUID in "
                            "base64); a user's name goes after --principal");
    }
    return SPS_EXIT_OK;
}

static sps_exit_t no_such_session(const apr_array_header_t *ids)
{
    return sps_cli_fail(SPS_EXIT_ABSENT, "no live session has the id %.*s...", SPS_ID_SHOWN,
                        APR_ARRAY_IDX(ids, 0, const char *));
}

static sps_exit_t find(sps_cli_t *cli, sps_reply_t *reply)
{
    sps_op_t op = {.kind = SPS_OP_FIND, .principal = cli->options.principal};

    if ((cli->config.store.abilities & SPS_STORE_FINDS) == 0) {
        const char *why = cli->config.store.why_no_finding;
        return sps_cli_fail(SPS_EXIT_REFUSED, "this store cannot find sessions by user: %s%s",
                            why != NULL ? why : "it keeps no such index",
                            strncmp(cli->options.store.url.scheme, "redis", 5) == 0
                                ? " (here: --redis-repository indexed)"
                                : "");
    }
    return sps_cli_run(cli, &op, reply, cli->pool);
}

sps_exit_t sps_cli_list(sps_cli_t *cli, const char *argument)
{
    sps_reply_t reply;
    sps_exit_t status = find(cli, &reply);

    (void)argument;
    if (status != SPS_EXIT_OK) {
        return status;
    }
    sps_describe_list(reply.records, cli->options.json, cli->pool);
    if (reply.records->nelts == 0 && !cli->options.json) {
        sps_cli_complain("'%s' has no live session", cli->options.principal);
    }
    return SPS_EXIT_OK;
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
    status = sps_cli_run(cli, &op, &reply, cli->pool);
    if (status != SPS_EXIT_OK) {
        return status;
    }
    if (reply.records->nelts == 0) {
        return no_such_session(ids);
    }
    sps_describe_session(APR_ARRAY_IDX(reply.records, 0, sps_record_t *), cli->options.json,
                         cli->pool);
    return SPS_EXIT_OK;
}

static sps_exit_t delete_all(sps_cli_t *cli, const apr_array_header_t *ids, long *deleted)
{
    sps_reply_t reply;

    for (int done = 0; done < ids->nelts; done += BATCH) {
        int left = ids->nelts - done;
        sps_op_t op = {.kind = SPS_OP_DELETE,
                       .ids = &APR_ARRAY_IDX(ids, done, const char *),
                       .count = left < BATCH ? left : BATCH};
        sps_exit_t status = sps_cli_run(cli, &op, &reply, cli->pool);
        if (status != SPS_EXIT_OK) {
            return status;
        }
        *deleted += reply.ended->nelts;
    }
    return SPS_EXIT_OK;
}

/* Looks again until nothing is left, since a session may change its id after it was found. */
static sps_exit_t revoke_principal(sps_cli_t *cli, long *revoked)
{
    sps_reply_t reply;

    for (int round = 0; round < REVOKE_ROUNDS; round++) {
        sps_exit_t status = find(cli, &reply);
        if (status != SPS_EXIT_OK || reply.records->nelts == 0) {
            return status;
        }
        apr_array_header_t *ids = apr_array_make(cli->pool, reply.records->nelts, sizeof(char *));
        for (int i = 0; i < reply.records->nelts; i++) {
            APR_ARRAY_PUSH(ids, const char *) = APR_ARRAY_IDX(reply.records, i, sps_record_t *)->id;
        }
        status = delete_all(cli, ids, revoked);
        if (status != SPS_EXIT_OK) {
            return status;
        }
    }
    return sps_cli_fail(SPS_EXIT_REFUSED, "'%s' keeps getting new sessions; lock the account first",
                        cli->options.principal);
}

static sps_exit_t revoke_pasted(sps_cli_t *cli, const char *argument, long *revoked)
{
    apr_array_header_t *ids = NULL;

    sps_exit_t status = read_ids(cli, argument, &ids);
    if (status == SPS_EXIT_OK) {
        status = delete_all(cli, ids, revoked);
    }
    return status == SPS_EXIT_OK && *revoked == 0 ? no_such_session(ids) : status;
}

/* After a failure too, if some of the work was done. */
static sps_exit_t report(const sps_cli_t *cli, sps_exit_t status, const char *verb, long count,
                         const char *noun)
{
    if (status != SPS_EXIT_OK && count == 0) {
        return status;
    }
    if (cli->options.json) {
        printf("{\"%s\":%ld}\n", verb, count);
    }
    else {
        printf("%s %ld %s%s\n", verb, count, noun, plural(count));
    }
    return status;
}

sps_exit_t sps_cli_revoke(sps_cli_t *cli, const char *argument)
{
    long revoked = 0;
    sps_exit_t status =
        argument != NULL ? revoke_pasted(cli, argument, &revoked) : revoke_principal(cli, &revoked);

    return report(cli, status, "revoked", revoked, "session");
}

/* -1 if the store cannot tell. */
static long count_expired(sps_cli_t *cli)
{
    sps_op_t op = {.kind = SPS_OP_COUNT};
    sps_reply_t reply;

    return sps_repository_run(cli->repository, &op, &reply, cli->pool) == SPS_OK
               ? (long)reply.counts.expired
               : -1;
}

/* Leaves the cursor at the start of the line, so that whatever comes next replaces it. */
static void show_progress(long done, long total)
{
    if (total >= done) {
        fprintf(stderr, "purging: %ld of %ld\033[K\r", done, total);
    }
    else {
        fprintf(stderr, "purging: %ld\033[K\r", done);
    }
}

static sps_exit_t sweep_all(sps_cli_t *cli, long *purged)
{
    const sps_op_t op = {.kind = SPS_OP_SWEEP, .count = BATCH};
    bool terminal = isatty(STDERR_FILENO);
    sps_exit_t status = SPS_EXIT_OK;
    long total = -1;
    apr_pool_t *scratch = NULL;
    sps_reply_t reply;

    apr_pool_create(&scratch, cli->pool);
    while ((status = sps_cli_run(cli, &op, &reply, scratch)) == SPS_EXIT_OK) {
        *purged += reply.ended->nelts;
        if (reply.ended->nelts < BATCH) {
            break;
        }
        if (terminal) {
            total = *purged == BATCH ? BATCH + count_expired(cli) : total;
            show_progress(*purged, total);
        }
        apr_pool_clear(scratch);
    }
    if (terminal && *purged >= BATCH) {
        fputs("\033[K", stderr);
    }
    return status;
}

sps_exit_t sps_cli_purge(sps_cli_t *cli, const char *argument)
{
    sps_exit_t status = SPS_EXIT_OK;
    long purged = 0;

    (void)argument;
    if (cli->config.provider->sweep != NULL) {
        status = sweep_all(cli, &purged);
    }
    else {
        sps_cli_complain("this store removes expired sessions by itself");
    }
    return report(cli, status, "purged", purged, "expired session");
}
