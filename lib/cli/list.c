/* The commands that list: users and list. */
#include "config.h"

#include <unistd.h>

#include "admin/record.h"
#include "admin/walk.h"
#include "cli/commands.h"
#include "cli/describe.h"

static void add_sessions(sps_listing_t *listing, const apr_array_header_t *found, apr_pool_t *pool)
{
    const apr_array_header_t *records = sps_records_listed(found, pool);

    for (int i = 0; i < records->nelts; i++) {
        sps_listing_add_session(listing, APR_ARRAY_IDX(records, i, sps_record_t *), pool);
    }
}

static void add_users(sps_listing_t *listing, const apr_array_header_t *users, apr_pool_t *pool)
{
    for (int i = 0; i < users->nelts; i++) {
        sps_listing_add_user(listing, &APR_ARRAY_IDX(users, i, sps_user_t), pool);
    }
}

/* On a terminal, the rows themselves show the progress. */
static sps_exit_t list_store(sps_cli_t *cli, sps_op_kind_t kind)
{
    const char *prefix = cli->options.prefix;
    sps_listing_t listing = {.json = cli->options.json, .with_owner = true};
    sps_walk_t walk =
        sps_walk_start(cli->store.repository, kind, (sps_page_t){.prefix = prefix}, cli->pool);
    bool redirected = !isatty(STDOUT_FILENO);

    while (!ferror(stdout) && sps_walk_next(&walk)) {
        (kind == SPS_OP_USERS ? add_users : add_sessions)(&listing, walk.items, walk.pool);
        if (redirected && !walk.ended) {
            sps_progress_show("listing", listing.rows, -1);
        }
    }
    sps_progress_end();
    if (walk.result.code != SPS_OK) {
        return sps_cli_outcome(&cli->store, &walk.result);
    }
    sps_listing_end(&listing);
    if (listing.rows == 0 && !listing.json) {
        sps_cli_complain("there is no %s%s",
                         kind == SPS_OP_USERS ? "logged-in user" : "live session",
                         prefix != NULL ? " with that prefix" : "");
    }
    return SPS_EXIT_OK;
}

/* In one piece, which is what puts the oldest first. */
static sps_exit_t list_principal(sps_cli_t *cli)
{
    sps_op_t op = {.kind = SPS_OP_FIND, .principal = cli->options.principal};
    sps_listing_t listing = {.json = cli->options.json};
    sps_reply_t reply;

    sps_exit_t status = sps_cli_run(&cli->store, &op, &reply, cli->pool);
    if (status != SPS_EXIT_OK) {
        return status;
    }
    add_sessions(&listing, reply.records, cli->pool);
    sps_listing_end(&listing);
    if (listing.rows == 0 && !listing.json) {
        sps_cli_complain("'%s' has no live session", cli->options.principal);
    }
    return SPS_EXIT_OK;
}

sps_exit_t sps_cli_list(sps_cli_t *cli, const char *argument)
{
    (void)argument;
    return cli->options.principal != NULL ? list_principal(cli) : list_store(cli, SPS_OP_LIST);
}

sps_exit_t sps_cli_users(sps_cli_t *cli, const char *argument)
{
    (void)argument;
    sps_exit_t status = sps_cli_able(&cli->store, SPS_STORE_LISTS_USERS)
                            ? SPS_EXIT_OK
                            : sps_cli_need_finding(&cli->store);
    return status == SPS_EXIT_OK ? list_store(cli, SPS_OP_USERS) : status;
}
