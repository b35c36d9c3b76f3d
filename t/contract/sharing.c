/* One connection for stores that differ only in their namespace. */
#include "config.h"
#include "contract.h"

static sps_code_t load_on(void *connection, void *self, const char *id)
{
    sps_load_t item = {.pool = pool, .id = id, .result.code = SPS_PENDING};
    sps_result_t result;

    subject.provider->switch_to(connection, self);
    assert_int_equal(subject.provider->load(connection, &(sps_load_t *){&item}, 1, pool,
                                            sps_deadline_in(subject.config.timeout), &result),
                     SPS_OK);
    return item.result.code;
}

static void a_connection_keeps_namespaces_apart(void **state)
{
    sps_store_config_t *config = apr_pmemdup(pool, &subject.config, sizeof *config);
    sps_save_t theirs = {.pool = pool, .change = creation(NULL), .result.code = SPS_PENDING};
    sps_deadline_t deadline = sps_deadline_in(config->timeout);
    sps_store_t other = {0};
    void *connection = NULL;
    sps_result_t result;

    (void)state;
    need(SPS_STORE_SHARES);
    if (subject.provider->schema != NULL) {
        skip(); /* it has tables instead */
    }
    const char *ours = stored(creation(NULL))->id;
    config->name_space = "another";
    assert_int_equal(subject.provider->configure(&other, config, pool, &result), SPS_OK);
    assert_int_equal(
        subject.provider->connect(subject.store.self, pool, deadline, &connection, &result),
        SPS_OK);
    assert_int_equal(load_on(connection, other.self, ours), SPS_ABSENT);
    subject.provider->save(connection, &(sps_save_t *){&theirs}, 1, pool, deadline, &result);
    assert_code(&theirs.result, SPS_OK);

    assert_int_equal(load_on(connection, subject.store.self, ours), SPS_OK);
    assert_int_equal(load_on(connection, subject.store.self, theirs.change->new_id), SPS_ABSENT);
    assert_int_equal(load_on(connection, other.self, theirs.change->new_id), SPS_OK);
}

static const struct CMUnitTest tests[] = {
    cmocka_unit_test(a_connection_keeps_namespaces_apart),
};

const group_t sharing = GROUP(tests);
