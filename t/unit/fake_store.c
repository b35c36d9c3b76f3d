#include "config.h"
#include "fake_store.h"

fake_t fake;

static bool take(atomic_int *orders)
{
    int left = *orders;
    return left > 0 && atomic_compare_exchange_strong(orders, &left, left - 1);
}

static sps_code_t begin_call(const atomic_bool *hold, sps_result_t *result)
{
    while (*hold) {
        apr_sleep(1000);
    }
    return take(&fake.breaks) ? sps_fail(result, SPS_E_UNAVAILABLE, "broken") : SPS_OK;
}

static sps_code_t connect_to(void *self, apr_pool_t *pool, sps_deadline_t deadline,
                             void **connection, sps_result_t *result)
{
    (void)pool, (void)deadline;
    fake.connects++;
    *connection = self;
    return fake.down ? sps_fail(result, SPS_E_UNAVAILABLE, "down") : SPS_OK;
}

/* Every id has a session. */
static sps_code_t load(void *connection, sps_load_t *const *items, int count, apr_pool_t *pool,
                       sps_deadline_t deadline, sps_result_t *result)
{
    (void)connection, (void)pool, (void)deadline;
    fake.loads++;
    if (begin_call(&fake.hold_loads, result) != SPS_OK) {
        return result->code;
    }
    for (int i = 0; i < count; i++) {
        sps_load_t *item = items[i];
        item->record = apr_palloc(item->pool, sizeof *item->record);
        *item->record =
            (sps_record_t){.id = item->id,
                           .interval = -1,
                           .attributes = apr_array_make(item->pool, 0, sizeof(sps_attribute_t))};
        sps_answer(&item->result, SPS_OK);
    }
    fake.loaded += count;
    return SPS_OK;
}

static sps_code_t save(void *connection, sps_save_t *const *items, int count, apr_pool_t *pool,
                       sps_deadline_t deadline, sps_result_t *result)
{
    (void)connection, (void)pool, (void)deadline;
    fake.saves++;
    if (begin_call(&fake.hold_saves, result) != SPS_OK) {
        return result->code;
    }
    for (int i = 0; i < count; i++) {
        sps_answer(&items[i]->result, take(&fake.locked) ? SPS_PENDING : SPS_OK);
    }
    return SPS_OK;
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

const sps_store_provider_t fake_store = {
    .name = "fake", .connect = connect_to, .load = load, .save = save, .touch = touch};
