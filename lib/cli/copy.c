/* The copy command: decides which sessions to write, and when.
 *
 * Of two versions of a session, the one that was used later wins. But a node stores a change at
 * once and its last access only within the touch interval. So where the two differ, the decision
 * waits that long, and goes to the target if its version has changed meanwhile. */
#include "config.h"

#include <apr_hash.h>
#include <apr_sha1.h>
#include <apr_strings.h>

#include "admin/record.h"
#include "admin/walk.h"
#include "cli/commands.h"
#include "cli/transfer.h"
#include "session/touch_policy.h"

/* So many decisions wait together, at most. */
#define POSTPONED_MAX 50000

/* For a last access that is due to reach the store. */
#define TOUCH_MARGIN apr_time_from_sec(1)

typedef struct digest_t {
    unsigned char bytes[APR_SHA1_DIGESTSIZE];
} digest_t;

typedef struct postponed_t {
    char id[SPS_ID_MAX + 1];
    digest_t held; /* the target's version at that time */
} postponed_t;

typedef struct copy_t {
    const sps_cli_store_t *source;
    sps_tally_t tally;
    sps_touch_policy_t touches;
    apr_array_header_t *postponed;
    sps_deadline_t settled; /* when the last accesses of all those are in the stores */
} copy_t;

/* Leaves out the attribute in which some stores keep the user's name, and others do not. */
static digest_t digest_of(const sps_record_t *record, apr_pool_t *pool)
{
    const apr_array_header_t *attributes = sps_record_attributes(record, pool);
    apr_sha1_ctx_t sha1;
    digest_t digest;

    apr_sha1_init(&sha1);
    apr_sha1_update_binary(&sha1, (const unsigned char *)&record->interval,
                           sizeof record->interval);
    for (int i = 0; i < attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(attributes, i, sps_attribute_t);
        if (strcmp(attribute->name, SPS_PRINCIPAL_ATTRIBUTE) != 0) {
            apr_sha1_update(&sha1, attribute->name, (unsigned)strlen(attribute->name) + 1);
            apr_sha1_update_binary(&sha1, attribute->value.data, (unsigned)attribute->value.size);
        }
    }
    apr_sha1_final(digest.bytes, &sha1);
    return digest;
}

static bool has_digest(const sps_record_t *record, digest_t digest, apr_pool_t *pool)
{
    digest_t own = digest_of(record, pool);

    return memcmp(own.bytes, digest.bytes, sizeof own.bytes) == 0;
}

/* Gives the live sessions among `ids`, by id. */
static sps_exit_t load(const sps_cli_store_t *store, const char *const *ids, int count,
                       apr_hash_t **found, apr_pool_t *pool)
{
    sps_op_t op = {.kind = SPS_OP_LOAD, .ids = ids, .count = count};
    sps_reply_t reply;

    sps_exit_t status = sps_cli_run(store, &op, &reply, pool);
    *found = apr_hash_make(pool);
    for (int i = 0; status == SPS_EXIT_OK && i < reply.records->nelts; i++) {
        const sps_record_t *record = APR_ARRAY_IDX(reply.records, i, sps_record_t *);
        apr_hash_set(*found, record->id, APR_HASH_KEY_STRING, record);
    }
    return status;
}

static void postpone(copy_t *copy, const sps_record_t *held, apr_pool_t *pool)
{
    apr_interval_time_t delay = sps_touch_delay(copy->touches, held->interval);
    sps_deadline_t settled = sps_deadline_in(delay > 0 ? delay + TOUCH_MARGIN : 0);
    postponed_t *postponed = apr_array_push(copy->postponed);

    apr_cpystrn(postponed->id, held->id, sizeof postponed->id);
    postponed->held = digest_of(held, pool);
    copy->settled = settled > copy->settled ? settled : copy->settled;
}

static sps_exit_t copy_page(copy_t *copy, const apr_array_header_t *records, apr_pool_t *pool)
{
    apr_array_header_t *pairs = apr_array_make(pool, records->nelts, sizeof(sps_pair_t));
    const char **ids = apr_palloc(pool, (apr_size_t)records->nelts * sizeof *ids);
    apr_hash_t *held = NULL;

    for (int i = 0; i < records->nelts; i++) {
        ids[i] = APR_ARRAY_IDX(records, i, sps_record_t *)->id;
    }
    sps_exit_t status = load(copy->tally.target, ids, records->nelts, &held, pool);
    if (status != SPS_EXIT_OK) {
        return status;
    }
    for (int i = 0; i < records->nelts; i++) {
        sps_pair_t pair = {APR_ARRAY_IDX(records, i, sps_record_t *),
                           apr_hash_get(held, ids[i], APR_HASH_KEY_STRING)};
        if (pair.held == NULL || has_digest(pair.held, digest_of(pair.record, pool), pool)) {
            APR_ARRAY_PUSH(pairs, sps_pair_t) = pair;
        }
        else {
            postpone(copy, pair.held, pool);
        }
    }
    return sps_transfer(&copy->tally, pairs, pool);
}

/* A session that has ended meanwhile, on either side, is left as it is. */
static sps_exit_t decide_page(copy_t *copy, const postponed_t *postponed, int count,
                              apr_pool_t *pool)
{
    apr_array_header_t *pairs = apr_array_make(pool, count, sizeof(sps_pair_t));
    const char **ids = apr_palloc(pool, (apr_size_t)count * sizeof *ids);
    apr_hash_t *records = NULL;
    apr_hash_t *held = NULL;

    for (int i = 0; i < count; i++) {
        ids[i] = postponed[i].id;
    }
    sps_exit_t status = load(copy->source, ids, count, &records, pool);
    if (status == SPS_EXIT_OK) {
        status = load(copy->tally.target, ids, count, &held, pool);
    }
    if (status != SPS_EXIT_OK) {
        return status;
    }
    for (int i = 0; i < count; i++) {
        sps_pair_t pair = {apr_hash_get(records, ids[i], APR_HASH_KEY_STRING),
                           apr_hash_get(held, ids[i], APR_HASH_KEY_STRING)};
        if (pair.record != NULL && pair.held != NULL &&
            has_digest(pair.held, postponed[i].held, pool)) {
            APR_ARRAY_PUSH(pairs, sps_pair_t) = pair;
        }
    }
    copy->tally.kept += count - pairs->nelts;
    return sps_transfer(&copy->tally, pairs, pool);
}

static sps_exit_t decide_postponed(copy_t *copy, apr_pool_t *scratch)
{
    const postponed_t *all = (const postponed_t *)copy->postponed->elts;
    int count = copy->postponed->nelts;
    int wait = sps_deadline_left_ms(copy->settled);
    sps_exit_t status = SPS_EXIT_OK;

    if (wait > 0) {
        sps_cli_complain(
            "the stores differ in %d session%s; waiting %d s to see which was used later "
            "(with every node stopped, --touch-interval 0 spares this)",
            count, sps_plural(count), (wait + 999) / 1000);
        apr_sleep(apr_time_from_msec(wait));
    }
    for (int done = 0; done < count && status == SPS_EXIT_OK; done += SPS_WALK_PAGE) {
        apr_pool_clear(scratch);
        status = decide_page(copy, all + done,
                             count - done < SPS_WALK_PAGE ? count - done : SPS_WALK_PAGE, scratch);
    }
    apr_array_clear(copy->postponed);
    return status;
}

static sps_exit_t copy_all(copy_t *copy, apr_pool_t *pool)
{
    const sps_tally_t *tally = &copy->tally;
    sps_walk_t walk = sps_walk_start(copy->source->repository, SPS_OP_LIST, (sps_page_t){0}, pool);
    long total = (long)sps_cli_totals(copy->source, pool).live;
    sps_exit_t status = SPS_EXIT_OK;

    while (status == SPS_EXIT_OK && sps_walk_next(&walk)) {
        if (walk.items->nelts > 0) {
            status = copy_page(copy, walk.items, walk.pool);
        }
        sps_progress_show("copying", tally->copied + tally->kept + tally->failed, total);
        if (status == SPS_EXIT_OK && (walk.ended || copy->postponed->nelts >= POSTPONED_MAX)) {
            status = decide_postponed(copy, walk.pool);
        }
    }
    return status != SPS_EXIT_OK ? status : sps_cli_outcome(copy->source, &walk.result);
}

static void report(const sps_tally_t *tally, bool json)
{
    if (json) {
        printf("{\"copied\":%ld,\"kept\":%ld,\"failed\":%ld}\n", tally->copied, tally->kept,
               tally->failed);
        return;
    }
    printf("copied %ld session%s", tally->copied, sps_plural(tally->copied));
    if (tally->kept > 0) {
        printf("; kept %ld that the target had as new or newer", tally->kept);
    }
    if (tally->failed > 0) {
        printf("; could not copy %ld", tally->failed);
    }
    putchar('\n');
}

sps_exit_t sps_cli_copy(sps_cli_t *cli, const char *argument)
{
    copy_t copy = {.source = &cli->store,
                   .tally.target = &cli->target,
                   .touches.delay = cli->options.touch_interval,
                   .postponed = apr_array_make(cli->pool, SPS_WALK_PAGE, sizeof(postponed_t))};

    (void)argument;
    sps_exit_t status = sps_cli_open(&cli->target, &cli->options.target, cli->pool);
    if (status == SPS_EXIT_OK) {
        status = copy_all(&copy, cli->pool);
    }
    sps_progress_end();
    if (status == SPS_EXIT_OK || copy.tally.copied + copy.tally.failed > 0) {
        report(&copy.tally, cli->options.json);
    }
    return status == SPS_EXIT_OK && copy.tally.failed > 0 ? SPS_EXIT_REFUSED : status;
}
