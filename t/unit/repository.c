/* The repository's queue, in front of a store that does as it is told. Also run under TSan. */
#include "config.h"
#include "unit.h"

#include <pthread.h>

#include "fake_store.h"
#include "repository/repository.h"

#define ID "0b9a3c1e-7f52-4d68-9e14-5a6b7c8d9e0f"
#define PATIENCE apr_time_from_sec(60)

#define AWAIT(condition)                                                  \
    for (sps_deadline_t end = sps_deadline_in(PATIENCE); !(condition);) { \
        assert_true(sps_deadline_left_ms(end) > 0);                       \
        apr_sleep(1000);                                                  \
    }

static apr_pool_t *pool;
static sps_store_config_t given;
static sps_repository_t *repository;
static sps_change_t change = {.id = ID};
static atomic_int succeeded, failed, logged;

static const sps_op_t load = {.kind = SPS_OP_LOAD, .ids = (const char *[]){ID}, .count = 1};
static const sps_op_t save = {.kind = SPS_OP_SAVE, .change = &change};

static void count_line(void *baton, sps_level_t level, const char *message)
{
    (void)baton, (void)level, (void)message;
    logged++;
}

static void count_reply(void *baton, const sps_reply_t *reply)
{
    (void)baton;
    atomic_fetch_add(reply->result.code == SPS_OK ? &succeeded : &failed, 1);
}

static void start(int connections, apr_interval_time_t timeout)
{
    sps_repository_config_t config = {
        .provider = &fake_store, .given = &given, .connections = connections};
    sps_result_t result;

    apr_pool_clear(pool);
    fake = (fake_t){0};
    succeeded = failed = logged = 0;
    given =
        (sps_store_config_t){.url.shown = "fake:", .timeout = timeout, .log = {count_line, NULL}};
    change.attributes = apr_array_make(pool, 0, sizeof(sps_attribute_t));
    assert_int_equal(sps_repository_create(&config, &repository, pool, &result), SPS_OK);
}

static sps_code_t run(const sps_op_t *op)
{
    sps_reply_t reply;
    return sps_repository_run(repository, op, &reply, pool);
}

static void what_queues_meanwhile_leaves_as_one_batch(void **state)
{
    (void)state;
    start(1, PATIENCE);
    fake.hold_loads = true;
    sps_repository_submit(repository, &load, count_reply, NULL);
    AWAIT(fake.loads == 1);
    for (int i = 0; i < 50; i++) {
        sps_repository_submit(repository, &load, count_reply, NULL);
    }
    fake.hold_loads = false;
    AWAIT(succeeded == 51);
    assert_int_equal(fake.loads, 2);  /* none joined the batch that had left */
    assert_int_equal(fake.loaded, 2); /* and an id is loaded once */
}

static void a_load_does_not_wait_behind_saves(void **state)
{
    (void)state;
    start(2, PATIENCE);
    fake.hold_saves = true;
    sps_repository_submit(repository, &save, count_reply, NULL);
    AWAIT(fake.saves == 1);
    sps_repository_submit(repository, &save, count_reply, NULL);
    assert_int_equal(run(&load), SPS_OK);
    assert_int_equal(succeeded, 0);
    fake.hold_saves = false;
    AWAIT(succeeded == 2);
}

static void a_deadline_holds_though_the_store_ignores_it(void **state)
{
    (void)state;
    start(1, apr_time_from_msec(50));
    fake.hold_loads = true;
    sps_repository_submit(repository, &load, count_reply, NULL);
    assert_int_equal(run(&load), SPS_E_TIMEOUT);
    fake.hold_loads = false;
    sps_repository_stop(repository);
    assert_int_equal(failed, 1);
    assert_int_equal(succeeded, 0); /* the late answer is not passed on */
}

static void a_load_is_repeated_once_and_a_save_never(void **state)
{
    (void)state;
    start(1, PATIENCE);
    fake.breaks = 1;
    assert_int_equal(run(&load), SPS_OK);
    fake.breaks = 2;
    assert_int_equal(run(&load), SPS_E_UNAVAILABLE);
    fake.breaks = 1;
    assert_int_equal(run(&save), SPS_E_UNAVAILABLE);
    assert_int_equal(fake.saves, 1);
}

static void a_locked_save_is_offered_again(void **state)
{
    (void)state;
    start(1, PATIENCE);
    fake.locked = 3;
    assert_int_equal(run(&save), SPS_OK);
    assert_int_equal(fake.saves, 4);
}

static void an_outage_costs_few_attempts_and_few_lines(void **state)
{
    (void)state;
    start(2, PATIENCE);
    fake.down = true;
    for (int i = 0; i < 1000; i++) {
        assert_int_equal(run(&load), SPS_E_UNAVAILABLE);
    }
    assert_in_range(fake.connects, 1, 100);
    assert_in_range(logged, 1, 10);
    fake.down = false;
    AWAIT(run(&load) == SPS_OK);
}

static void touches_are_merged_and_stored_at_the_stop(void **state)
{
    (void)state;
    start(1, PATIENCE);
    for (int i = 0; i < 100; i++) {
        assert_true(sps_repository_touch_later(repository, ID, i == 50 ? 5000 : i, 100 * PATIENCE));
    }
    assert_int_equal(fake.touches, 0);
    sps_repository_stop(repository);
    assert_int_equal(fake.touched, 1);
    assert_int_equal(fake.latest_touch, 5000);
    assert_int_equal(run(&load), SPS_E_UNAVAILABLE);
}

static void *work(void *argument)
{
    apr_pool_t *own = sps_repository_new_pool(repository);
    sps_reply_t reply;

    for (int i = 0; i < 500; i++) {
        fake.breaks = i % 97 == 0;
        sps_repository_submit(repository, &save, count_reply, NULL);
        sps_repository_touch_later(repository, ID, i, 1000);
        sps_repository_run(repository, &load, &reply, own);
        count_reply(NULL, &reply);
        apr_pool_clear(own);
    }
    apr_pool_destroy(own);
    return argument;
}

static void each_of_many_threads_operations_is_answered_once(void **state)
{
    pthread_t threads[8];

    (void)state;
    start(3, PATIENCE);
    for (size_t i = 0; i < COUNT(threads); i++) {
        assert_int_equal(pthread_create(&threads[i], NULL, work, NULL), 0);
    }
    for (size_t i = 0; i < COUNT(threads); i++) {
        pthread_join(threads[i], NULL);
    }
    sps_repository_stop(repository);
    assert_int_equal(succeeded + failed, COUNT(threads) * 1000);
    assert_true(succeeded > failed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_queues_meanwhile_leaves_as_one_batch),
        cmocka_unit_test(a_load_does_not_wait_behind_saves),
        cmocka_unit_test(a_deadline_holds_though_the_store_ignores_it),
        cmocka_unit_test(a_load_is_repeated_once_and_a_save_never),
        cmocka_unit_test(a_locked_save_is_offered_again),
        cmocka_unit_test(an_outage_costs_few_attempts_and_few_lines),
        cmocka_unit_test(touches_are_merged_and_stored_at_the_stop),
        cmocka_unit_test(each_of_many_threads_operations_is_answered_once),
    };

    pool = unit_start();
    return unit_end(cmocka_run_group_tests(tests, NULL, NULL));
}
