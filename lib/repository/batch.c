/* Turns submissions into the items of the store contract, and the store's answers into replies. */
#include "config.h"
#include "repository/batch.h"

#include <stdlib.h>

#include <apr_hash.h>
#include <apr_strings.h>

#include "session/id.h"

_Static_assert(SPS_OP_KINDS == SPS_STATS_KINDS, "one set of counters for each kind");

typedef struct batch_t {
    sps_target_t *target;
    const sps_repository_config_t *config;
    void *connection;
    sps_op_kind_t kind;
    sps_submission_t *const *submissions;
    int count;
    apr_pool_t *scratch;
    sps_deadline_t deadline;
    apr_array_header_t *items;   /* the item that answers for each id, in order */
    apr_array_header_t *offered; /* those that go to the store, each once */
    sps_result_t *result;        /* of the call as a whole */
} batch_t;

int sps_batch_limit(sps_op_kind_t kind)
{
    static const int limits[SPS_OP_KINDS] = {
        [SPS_OP_LOAD] = 128, [SPS_OP_SAVE] = 64, [SPS_OP_TOUCH] = 512, [SPS_OP_DELETE] = 64};
    return limits[kind] > 0 ? limits[kind] : 1;
}

static void report(const batch_t *batch, sps_event_type_t type, const char *id,
                   const char *principal)
{
    if ((batch->config->store.abilities & SPS_STORE_LISTENS) == 0) {
        sps_target_report(batch->target, &(sps_event_t){type, id, principal, sps_now_ms()});
    }
}

static void report_ended(const batch_t *batch, sps_event_type_t type, const apr_array_header_t *all)
{
    for (int i = 0; i < all->nelts; i++) {
        const sps_ended_t *ended = &APR_ARRAY_IDX(all, i, sps_ended_t);
        report(batch, type, ended->id, ended->principal);
    }
}

static void *add_item(batch_t *batch, apr_size_t size)
{
    return APR_ARRAY_PUSH(batch->items, void *) = apr_palloc(batch->scratch, size);
}

static sps_code_t call_with_items(batch_t *batch, int from, int count)
{
    const sps_store_provider_t *store = batch->config->provider;
    void *items = &APR_ARRAY_IDX(batch->offered, from, void *);
    void *connection = batch->connection;
    apr_pool_t *pool = batch->scratch;

    switch (batch->kind) {
    case SPS_OP_LOAD:
        return store->load(connection, items, count, pool, batch->deadline, batch->result);
    case SPS_OP_SAVE:
        return store->save(connection, items, count, pool, batch->deadline, batch->result);
    case SPS_OP_TOUCH:
        return store->touch(connection, items, count, pool, batch->deadline, batch->result);
    default:
        return store->remove(connection, items, count, pool, batch->deadline, batch->result);
    }
}

static void observe(const batch_t *batch, int items, sps_deadline_t start)
{
    sps_stats_t *stats = batch->config->stats;

    sps_stats_observe(&stats->batch_size[batch->kind], SPS_STATS_FIRST_SIZE, (uint64_t)items);
    sps_stats_observe(&stats->microseconds[batch->kind], SPS_STATS_FIRST_MICROSECONDS,
                      (uint64_t)(sps_deadline_in(0) - start));
}

/* One call, unless a single submission brought more items than the limit. */
static void send_items(batch_t *batch)
{
    int limit = sps_batch_limit(batch->kind);
    sps_code_t code = SPS_OK;

    for (int from = 0; from < batch->offered->nelts && !sps_failed(code); from += limit) {
        int count = batch->offered->nelts - from < limit ? batch->offered->nelts - from : limit;
        sps_deadline_t start = sps_deadline_in(0);
        code = call_with_items(batch, from, count);
        observe(batch, count, start);
    }
    batch->result->code = sps_failed(code) ? code : SPS_OK;
}

/* For an item that the store left pending. */
static void leave_unanswered(const batch_t *batch, sps_result_t *result)
{
    if (sps_failed(batch->result->code)) {
        *result = *batch->result;
    }
    else if (!sps_failed(result->code)) {
        sps_answer(result, SPS_PENDING);
    }
}

/* Whether the item succeeded. If it failed, so does its submission. */
static bool settle(const batch_t *batch, const sps_result_t *item, sps_submission_t *submission)
{
    if (item->code == SPS_PENDING) {
        leave_unanswered(batch, &submission->reply.result);
    }
    else if (sps_failed(item->code)) {
        submission->reply.result = *item;
    }
    return item->code == SPS_OK;
}

static bool is_live(const sps_record_t *record, int64_t now)
{
    return now < sps_expiry(record->last_access, record->interval);
}

static bool can_hold(const batch_t *batch, const char *id)
{
    return (batch->config->store.abilities & SPS_STORE_ANY_ID) ? sps_id_valid(id)
                                                               : sps_id_is_uuid(id);
}

/* Adds the item to the call, unless the store cannot hold its id: then it is absent. */
static void *offer(batch_t *batch, const char *id, void *item, sps_code_t *code)
{
    *code = can_hold(batch, id) ? SPS_PENDING : SPS_ABSENT;
    if (*code == SPS_PENDING) {
        APR_ARRAY_PUSH(batch->offered, void *) = item;
    }
    return item;
}

static void offer_save(batch_t *batch, sps_save_t *item)
{
    const sps_change_t *change = item->change;
    const char *store = batch->config->provider->name;

    if (change->expected != NULL && !(batch->config->store.abilities & SPS_STORE_CONDITIONS)) {
        sps_fail(&item->result, SPS_E_UNSUPPORTED,
                 "the %s store cannot save on a condition, which counters and locks need", store);
    }
    else if (change->new_id != NULL && !can_hold(batch, change->new_id)) {
        sps_fail(&item->result, SPS_E_UNSUPPORTED, "the %s store cannot hold the id %.*s...", store,
                 SPS_ID_SHOWN, change->new_id);
    }
    else {
        offer(batch, change->id != NULL ? change->id : change->new_id, item, &item->result.code);
    }
}

/* A table of the items by id, unless there is only one. */
static apr_hash_t *start_merging(const batch_t *batch)
{
    return batch->count == 1 && batch->submissions[0]->op.count == 1
               ? NULL
               : apr_hash_make(batch->scratch);
}

/* Returns the item that answers for the id. `merged` is NULL for one that is alone. */
static sps_load_t *merge_load(batch_t *batch, apr_hash_t *merged, const char *id)
{
    sps_load_t *item = merged != NULL ? apr_hash_get(merged, id, APR_HASH_KEY_STRING) : NULL;

    if (item == NULL) {
        item = apr_palloc(batch->scratch, sizeof *item);
        *item = (sps_load_t){.pool = batch->scratch, .id = apr_pstrdup(batch->scratch, id)};
        offer(batch, id, item, &item->result.code);
        if (merged != NULL) {
            apr_hash_set(merged, id, APR_HASH_KEY_STRING, item);
        }
    }
    return item;
}

/* The readers of one session share its names and bytes, and nothing else. */
static void hand_out(const sps_record_t *loaded, sps_submission_t *submission)
{
    sps_record_t *record = apr_pmemdup(submission->pool, loaded, sizeof *record);
    apr_size_t size = sps_attributes_size(loaded->attributes);

    record->attributes = apr_array_copy(submission->pool, loaded->attributes);
    APR_ARRAY_PUSH(submission->reply.records, sps_record_t *) = record;
    submission->largest = size > submission->largest ? size : submission->largest;
}

static void run_loads(batch_t *batch)
{
    apr_hash_t *merged = start_merging(batch);

    for (int j = 0; j < batch->count; j++) {
        for (int i = 0; i < batch->submissions[j]->op.count; i++) {
            APR_ARRAY_PUSH(batch->items, sps_load_t *) =
                merge_load(batch, merged, batch->submissions[j]->op.ids[i]);
        }
    }
    send_items(batch);

    int64_t now = sps_now_ms();
    for (int j = 0, next = 0; j < batch->count; j++) {
        sps_submission_t *submission = batch->submissions[j];
        submission->reply.records =
            apr_array_make(submission->pool, submission->op.count, sizeof(sps_record_t *));
        submission->reply.expired = 0;
        for (int i = 0; i < submission->op.count; i++) {
            const sps_load_t *item = APR_ARRAY_IDX(batch->items, next++, sps_load_t *);
            bool stored = settle(batch, &item->result, submission);
            if (stored && is_live(item->record, now)) {
                hand_out(item->record, submission);
            }
            else if (stored) {
                submission->reply.expired++;
            }
        }
    }
}

/* Reports sessions that this turn ended, and adds them to those of earlier turns. */
static void add_ended(const batch_t *batch, sps_event_type_t type, apr_array_header_t *ended,
                      sps_submission_t *submission)
{
    report_ended(batch, type, ended);
    submission->advanced = ended->nelts > 0;
    if (submission->reply.ended != NULL) {
        apr_array_cat(submission->reply.ended, ended);
    }
    else {
        submission->reply.ended = ended;
    }
}

static void run_saves(batch_t *batch)
{
    for (int j = 0; j < batch->count; j++) {
        const sps_submission_t *submission = batch->submissions[j];
        sps_save_t *item = add_item(batch, sizeof *item);
        *item = (sps_save_t){.pool = submission->pool,
                             .change = submission->op.change,
                             .evicted = apr_array_make(submission->pool, 0, sizeof(sps_ended_t)),
                             .expired = apr_array_make(submission->pool, 0, sizeof(sps_ended_t))};
        offer_save(batch, item);
    }
    send_items(batch);

    for (int j = 0; j < batch->count; j++) {
        sps_submission_t *submission = batch->submissions[j];
        const sps_save_t *item = APR_ARRAY_IDX(batch->items, j, sps_save_t *);
        report_ended(batch, SPS_EVENT_EXPIRED, item->expired);
        add_ended(batch, SPS_EVENT_DELETED, item->evicted, submission);
        if (settle(batch, &item->result, submission) && item->change->id == NULL) {
            report(batch, SPS_EVENT_CREATED, item->change->new_id, item->change->principal);
        }
        else if (item->result.code == SPS_ABSENT) {
            sps_answer(&submission->reply.result, SPS_ABSENT);
        }
    }
}

/* Returns the item that answers for the touch. `merged` is NULL for one that is alone. */
static sps_touch_t *merge_touch(batch_t *batch, apr_hash_t *merged, const sps_touch_t *touch)
{
    sps_touch_t *item =
        merged != NULL ? apr_hash_get(merged, touch->id, APR_HASH_KEY_STRING) : NULL;

    if (item == NULL) {
        item = apr_palloc(batch->scratch, sizeof *item);
        *item = (sps_touch_t){touch->id, touch->last_access, SPS_PENDING};
        offer(batch, item->id, item, &item->code);
        if (merged != NULL) {
            apr_hash_set(merged, touch->id, APR_HASH_KEY_STRING, item);
        }
    }
    else if (touch->last_access > item->last_access) {
        item->last_access = touch->last_access;
    }
    return item;
}

/* Leaves in the operation only the touches that are not stored, in case it is offered again. */
static void settle_touches(const batch_t *batch, sps_touch_t *const *items,
                           sps_submission_t *submission)
{
    sps_touch_t *left = (sps_touch_t *)submission->op.touches;
    int count = submission->op.count;

    for (int i = 0; i < count; i++) {
        sps_code_t code = items[i]->code;
        if (code == SPS_PENDING || (sps_failed(code) && batch->result->code != SPS_OK)) {
            leave_unanswered(batch, &submission->reply.result);
        }
        else if (sps_failed(code)) {
            sps_fail(&submission->reply.result, code, "a last access was not stored%s%.400s",
                     batch->result->message[0] != '\0' ? ": " : "", batch->result->message);
        }
    }
    if (submission->reply.result.code == SPS_PENDING && submission->memory != NULL) {
        submission->op.count = 0;
        for (int i = 0; i < count; i++) {
            if (items[i]->code == SPS_PENDING) {
                left[submission->op.count++] = left[i];
            }
        }
    }
}

static void run_touches(batch_t *batch)
{
    apr_hash_t *merged = start_merging(batch);

    for (int j = 0; j < batch->count; j++) {
        for (int i = 0; i < batch->submissions[j]->op.count; i++) {
            APR_ARRAY_PUSH(batch->items, sps_touch_t *) =
                merge_touch(batch, merged, &batch->submissions[j]->op.touches[i]);
        }
    }
    send_items(batch);

    sps_touch_t *const *items = (sps_touch_t *const *)batch->items->elts;
    for (int j = 0; j < batch->count; j++) {
        int count = batch->submissions[j]->op.count;
        settle_touches(batch, items, batch->submissions[j]);
        items += count;
    }
}

static void run_deletes(batch_t *batch)
{
    for (int j = 0; j < batch->count; j++) {
        const sps_submission_t *submission = batch->submissions[j];
        for (int i = 0; i < submission->op.count; i++) {
            sps_delete_t *item = add_item(batch, sizeof *item);
            *item = (sps_delete_t){.pool = submission->pool, .id = submission->op.ids[i]};
            offer(batch, item->id, item, &item->result.code);
        }
    }
    send_items(batch);

    for (int j = 0, next = 0; j < batch->count; j++) {
        sps_submission_t *submission = batch->submissions[j];
        apr_array_header_t *ended =
            apr_array_make(submission->pool, submission->op.count, sizeof(sps_ended_t));
        for (int i = 0; i < submission->op.count; i++) {
            const sps_delete_t *item = APR_ARRAY_IDX(batch->items, next++, sps_delete_t *);
            if (settle(batch, &item->result, submission)) {
                APR_ARRAY_PUSH(ended, sps_ended_t) = (sps_ended_t){item->id, item->principal};
            }
        }
        add_ended(batch, submission->op.expired ? SPS_EVENT_EXPIRED : SPS_EVENT_DELETED, ended,
                  submission);
    }
}

static int by_age(const void *left, const void *right)
{
    const sps_record_t *a = *(sps_record_t *const *)left;
    const sps_record_t *b = *(sps_record_t *const *)right;

    if (a->created != b->created) {
        return a->created < b->created ? -1 : 1;
    }
    return strcmp(a->id, b->id);
}

/* After a failure, none. */
static void keep_live(apr_array_header_t *records, sps_code_t code)
{
    sps_record_t **found = (sps_record_t **)records->elts;
    int64_t now = sps_now_ms();
    int live = 0;

    for (int i = 0; i < records->nelts && !sps_failed(code); i++) {
        if (is_live(found[i], now)) {
            found[live++] = found[i];
        }
    }
    records->nelts = live;
}

static sps_code_t run_find(batch_t *batch, sps_submission_t *submission)
{
    const sps_repository_config_t *config = batch->config;
    apr_array_header_t *records = apr_array_make(submission->pool, 4, sizeof(sps_record_t *));

    if ((config->store.abilities & SPS_STORE_FINDS) == 0) {
        return sps_fail(batch->result, SPS_E_UNSUPPORTED, "%s",
                        config->store.why_no_finding != NULL
                            ? config->store.why_no_finding
                            : "this store cannot find sessions by principal");
    }
    sps_code_t code = config->provider->find(batch->connection, submission->op.principal, records,
                                             submission->pool, batch->deadline, batch->result);
    keep_live(records, code);
    qsort(records->elts, (size_t)records->nelts, sizeof(sps_record_t *), by_age);
    submission->reply.records = records;
    return code;
}

static sps_code_t run_sweep(batch_t *batch, sps_submission_t *submission)
{
    submission->reply.ended = apr_array_make(submission->pool, 16, sizeof(sps_ended_t));
    if (batch->config->provider->sweep == NULL) {
        return SPS_OK;
    }
    sps_code_t code = batch->config->provider->sweep(
        batch->connection, sps_now_ms(), submission->op.count, submission->reply.ended,
        submission->pool, batch->deadline, batch->result);
    if (code == SPS_OK) {
        report_ended(batch, SPS_EVENT_EXPIRED, submission->reply.ended);
    }
    return code;
}

static sps_code_t run_count(batch_t *batch, sps_submission_t *submission)
{
    submission->reply.counts = (sps_counts_t){-1, -1, -1};
    if (batch->config->provider->count == NULL) {
        return SPS_OK;
    }
    return batch->config->provider->count(batch->connection, sps_now_ms(),
                                          &submission->reply.counts, submission->pool,
                                          batch->deadline, batch->result);
}

static sps_code_t run_schema(batch_t *batch, sps_submission_t *submission)
{
    const sps_store_provider_t *store = batch->config->provider;

    if (store->schema == NULL) {
        return sps_fail(batch->result, SPS_E_UNSUPPORTED, "the %s store has no schema",
                        store->name);
    }
    submission->reply.findings = apr_array_make(submission->pool, 4, sizeof(sps_finding_t));
    return store->schema(batch->connection, submission->op.action, submission->reply.findings,
                         submission->pool, batch->deadline, batch->result);
}

static sps_code_t run_page(batch_t *batch, sps_submission_t *submission)
{
    const sps_store_provider_t *store = batch->config->provider;
    bool of_users = submission->op.kind == SPS_OP_USERS;
    sps_page_t page = submission->op.page;
    sps_code_t code = SPS_OK;

    if (!(batch->config->store.abilities & (of_users ? SPS_STORE_LISTS_USERS : SPS_STORE_LISTS))) {
        return sps_fail(batch->result, SPS_E_UNSUPPORTED, "this %s store cannot list its %s",
                        store->name, of_users ? "users" : "sessions");
    }
    page.now = sps_now_ms();
    page.next = NULL;
    if (of_users) {
        submission->reply.users = apr_array_make(submission->pool, 16, sizeof(sps_user_t));
        code = store->list_users(batch->connection, &page, submission->reply.users,
                                 submission->pool, batch->deadline, batch->result);
    }
    else {
        submission->reply.records = apr_array_make(submission->pool, 16, sizeof(sps_record_t *));
        code = store->list(batch->connection, &page, submission->reply.records, submission->pool,
                           batch->deadline, batch->result);
        keep_live(submission->reply.records, code);
    }
    submission->reply.next = page.next;
    return code;
}

static void run_alone(batch_t *batch)
{
    static sps_code_t (*const runners[SPS_OP_KINDS])(batch_t *, sps_submission_t *) = {
        [SPS_OP_FIND] = run_find,     [SPS_OP_SWEEP] = run_sweep, [SPS_OP_COUNT] = run_count,
        [SPS_OP_SCHEMA] = run_schema, [SPS_OP_LIST] = run_page,   [SPS_OP_USERS] = run_page,
    };
    sps_deadline_t start = sps_deadline_in(0);

    batch->result->code = runners[batch->kind](batch, batch->submissions[0]);
    observe(batch, 1, start);
    if (sps_failed(batch->result->code)) {
        batch->submissions[0]->reply.result = *batch->result;
    }
}

sps_code_t sps_batch_run(void *connection, sps_submission_t *const *submissions, int count,
                         apr_pool_t *scratch, sps_deadline_t deadline)
{
    static void (*const runners[SPS_OP_KINDS])(batch_t *) = {
        [SPS_OP_LOAD] = run_loads,
        [SPS_OP_SAVE] = run_saves,
        [SPS_OP_TOUCH] = run_touches,
        [SPS_OP_DELETE] = run_deletes,
    };
    sps_result_t result;
    batch_t batch = {.target = submissions[0]->target,
                     .config = &submissions[0]->target->config,
                     .connection = connection,
                     .kind = submissions[0]->op.kind,
                     .submissions = submissions,
                     .count = count,
                     .scratch = scratch,
                     .deadline = deadline,
                     .items = apr_array_make(scratch, count, sizeof(void *)),
                     .offered = apr_array_make(scratch, count, sizeof(void *)),
                     .result = &result};

    sps_answer(&result, SPS_OK);
    for (int j = 0; j < count; j++) {
        sps_answer(&submissions[j]->reply.result, SPS_OK);
    }
    (runners[batch.kind] != NULL ? runners[batch.kind] : run_alone)(&batch);
    return result.code;
}
