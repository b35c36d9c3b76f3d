/* The fake store's provider. */
#include "config.h"
#include "fake_store.h"

#include <string.h>

#include <apr_strings.h>

fake_t fake;

typedef struct connection_t {
    int number;
    void *self;
} connection_t;

static bool take(atomic_int *orders)
{
    int left = *orders;
    return left > 0 && atomic_compare_exchange_strong(orders, &left, left - 1);
}

static sps_code_t begin_call(const connection_t *connection, const atomic_bool *hold,
                             sps_deadline_t deadline, sps_result_t *result)
{
    if (connection->number <= fake.forgotten) {
        apr_sleep(apr_time_from_msec(sps_deadline_left_ms(deadline)));
        return sps_fail(result, SPS_E_TIMEOUT, "silence");
    }
    while (*hold) {
        apr_sleep(1000);
    }
    return take(&fake.breaks) ? sps_fail(result, SPS_E_UNAVAILABLE, "broken") : SPS_OK;
}

static sps_code_t connect_to(void *self, apr_pool_t *pool, sps_deadline_t deadline,
                             void **connection, sps_result_t *result)
{
    (void)deadline;
    *connection = apr_pmemdup(pool, &(connection_t){++fake.connects, self}, sizeof(connection_t));
    while (fake.hold_connects) {
        apr_sleep(1000);
    }
    return fake.down ? sps_fail(result, SPS_E_UNAVAILABLE, "down") : SPS_OK;
}

static void switch_to(void *connection, void *self)
{
    ((connection_t *)connection)->self = self;
}

/* Every id has a session. */
static sps_code_t load(void *connection, sps_load_t *const *items, int count, apr_pool_t *pool,
                       sps_deadline_t deadline, sps_result_t *result)
{
    static unsigned char bytes[FAKE_SIZE_MAX];

    (void)pool;
    fake.loads++;
    fake.loader = pthread_self();
    fake.loaded_for = ((connection_t *)connection)->self;
    fake.largest_load = count > fake.largest_load ? count : fake.largest_load;
    if (begin_call(connection, &fake.hold_loads, deadline, result) != SPS_OK) {
        return result->code;
    }
    for (int i = 0; i < count; i++) {
        sps_load_t *item = items[i];
        item->record = apr_palloc(item->pool, sizeof *item->record);
        *item->record =
            (sps_record_t){.id = item->id,
                           .interval = -1,
                           .attributes = apr_array_make(item->pool, 0, sizeof(sps_attribute_t))};
        APR_ARRAY_PUSH(item->record->attributes, sps_attribute_t) =
            (sps_attribute_t){"a", {bytes, (apr_size_t)fake.size}};
        sps_answer(&item->result, SPS_OK);
    }
    fake.loaded += count;
    return SPS_OK;
}

static sps_code_t save(void *connection, sps_save_t *const *items, int count, apr_pool_t *pool,
                       sps_deadline_t deadline, sps_result_t *result)
{
    const char *locked_id = fake.locked_id;

    (void)pool;
    fake.saves++;
    if (begin_call(connection, &fake.hold_saves, deadline, result) != SPS_OK) {
        return result->code;
    }
    for (int i = 0; i < count; i++) {
        const sps_change_t *change = items[i]->change;
        if (take(&fake.locked) || (locked_id != NULL && strcmp(change->id, locked_id) == 0)) {
            continue;
        }
        if (change->last_access != 0) {
            fake.saved_out_of_order +=
                atomic_exchange(&fake.latest_save, change->last_access) > change->last_access;
        }
        fake.saved++;
        sps_answer(&items[i]->result, SPS_OK);
    }
    return SPS_OK;
}

static sps_code_t count_all(void *connection, int64_t now, sps_counts_t *counts, apr_pool_t *pool,
                            sps_deadline_t deadline, sps_result_t *result)
{
    (void)now, (void)counts, (void)pool;
    fake.counts++;
    return begin_call(connection, &fake.hold_counts, deadline, result);
}

static sps_code_t touch(void *connection, sps_touch_t *const *items, int count, apr_pool_t *pool,
                        sps_deadline_t deadline, sps_result_t *result)
{
    (void)connection, (void)pool, (void)deadline, (void)result;
    for (int i = 0; i < count; i++) {
        fake.latest_touch = items[i]->last_access;
        items[i]->code = SPS_OK;
    }
    fake.touched += count;
    fake.touches++;
    return SPS_OK;
}

const sps_store_provider_t fake_store = {.name = "fake",
                                         .connect = connect_to,
                                         .load = load,
                                         .save = save,
                                         .touch = touch,
                                         .count = count_all,
                                         .switch_to = switch_to};
