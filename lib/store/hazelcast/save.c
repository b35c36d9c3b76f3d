/* Saves and touches: a batch becomes one edit for each session, and all run at once. */
#include "config.h"
#include "store/hazelcast/operations.h"

#include <apr_strings.h>

#include "store/hazelcast/edit.h"

/* What a batch does with one session. */
typedef struct claim_t {
    sps_hz_edit_t *edit; /* NULL if all its items wait for another batch */
    bool open;           /* more plain changes may join */
} claim_t;

typedef struct batch_t {
    sps_hz_client_t *client;
    apr_pool_t *pool;
    sps_deadline_t deadline;
    apr_hash_t *claims; /* by id */
} batch_t;

static claim_t *claim_of(const batch_t *batch, const char *id)
{
    return id != NULL ? apr_hash_get(batch->claims, id, APR_HASH_KEY_STRING) : NULL;
}

static void claim(batch_t *batch, const char *id, sps_hz_edit_t *edit, bool open)
{
    claim_t *earlier = claim_of(batch, id);
    if (earlier != NULL) {
        earlier->open = false;
    }
    else if (id != NULL) {
        apr_hash_set(batch->claims, id, APR_HASH_KEY_STRING,
                     apr_pmemdup(batch->pool, &(claim_t){edit, open}, sizeof(claim_t)));
    }
}

/* An item that has to follow an earlier one stays pending, and so comes again in the next batch. */
static void add_item(batch_t *batch, sps_save_t *item)
{
    const sps_change_t *change = item->change;
    const claim_t *earlier = claim_of(batch, change->id);
    bool plain = sps_hz_change_is_plain(change);
    sps_hz_edit_t *edit = NULL;
    if (earlier != NULL && earlier->open && plain) {
        sps_hz_edit_join(earlier->edit, item);
        return;
    }
    if (earlier == NULL && claim_of(batch, change->new_id) == NULL) {
        edit = sps_hz_edit_start(batch->client, item, batch->deadline, batch->pool);
    }
    claim(batch, change->id, edit, plain && edit != NULL);
    claim(batch, change->new_id, NULL, false);
}

static sps_save_t *touch_item(const char *id, int64_t last_access, apr_pool_t *pool)
{
    sps_change_t *change = apr_palloc(pool, sizeof *change);
    sps_save_t *item = apr_palloc(pool, sizeof *item);
    *change = (sps_change_t){.id = id,
                             .last_access = last_access,
                             .attributes = apr_array_make(pool, 0, sizeof(sps_attribute_t))};
    *item = (sps_save_t){.pool = pool, .change = change, .result.code = SPS_PENDING};
    return item;
}

/* A touch that moves nothing still sets the time to live. */
static apr_array_header_t *add_repairs(batch_t *batch)
{
    apr_array_header_t *ids = sps_hz_cluster_take_doubts(batch->client->cluster, batch->pool);
    apr_array_header_t *repairs = apr_array_make(batch->pool, 0, sizeof(sps_save_t *));
    for (int i = 0; i < ids->nelts; i++) {
        sps_save_t *item = touch_item(APR_ARRAY_IDX(ids, i, const char *), INT64_MIN, batch->pool);
        APR_ARRAY_PUSH(repairs, sps_save_t *) = item;
        add_item(batch, item);
    }
    return repairs;
}

static void note_doubts(const batch_t *batch, const apr_array_header_t *repairs)
{
    sps_hz_cluster_t *cluster = batch->client->cluster;
    for (apr_hash_index_t *at = apr_hash_first(batch->pool, batch->claims); at != NULL;
         at = apr_hash_next(at)) {
        const claim_t *made = apr_hash_this_val(at);
        if (made->edit != NULL && sps_hz_edit_in_doubt(made->edit)) {
            sps_hz_cluster_doubt(cluster, apr_hash_this_key(at));
        }
    }
    for (int i = 0; i < repairs->nelts; i++) {
        const sps_save_t *item = APR_ARRAY_IDX(repairs, i, sps_save_t *);
        if (item->result.code == SPS_PENDING || item->result.code == SPS_E_UNAVAILABLE ||
            item->result.code == SPS_E_TIMEOUT) {
            sps_hz_cluster_doubt(cluster, item->change->id);
        }
    }
}

sps_code_t sps_hz_save(void *connection, sps_save_t *const *items, int count, apr_pool_t *pool,
                       sps_deadline_t deadline, sps_result_t *result)
{
    batch_t batch = {connection, pool, deadline, apr_hash_make(pool)};
    sps_hz_client_begin(connection, pool);
    for (int i = 0; i < count; i++) {
        add_item(&batch, items[i]);
    }
    const apr_array_header_t *repairs = add_repairs(&batch);
    sps_code_t code = sps_hz_client_run(connection, deadline, result);
    note_doubts(&batch, repairs);
    return code;
}

sps_code_t sps_hz_touch(void *connection, sps_touch_t *const *items, int count, apr_pool_t *pool,
                        sps_deadline_t deadline, sps_result_t *result)
{
    sps_save_t **saves = apr_palloc(pool, count * sizeof *saves);
    for (int i = 0; i < count; i++) {
        saves[i] = touch_item(items[i]->id, items[i]->last_access, pool);
    }
    sps_code_t code = sps_hz_save(connection, saves, count, pool, deadline, result);
    for (int i = 0; i < count; i++) {
        items[i]->code = saves[i]->result.code;
        if (code == SPS_OK && sps_failed(items[i]->code)) {
            sps_explain(result, "%s", saves[i]->result.message);
        }
    }
    return code;
}
