/* The repository's queue, in front of a store that does as it is told: by itself, and through the
 * daemon. Also run under TSan. */
#include "config.h"
#include "unit.h"

#include <pthread.h>

#include "fake_store.h"
#include "inner_daemon.h"

#define ID "0b9a3c1e-7f52-4d68-9e14-5a6b7c8d9e0f"
#define OTHER_ID "11111111-7f52-4d68-9e14-5a6b7c8d9e0f"
#define PATIENCE apr_time_from_sec(60)

#define AWAIT(condition)                                                  \
    for (sps_deadline_t end = sps_deadline_in(PATIENCE); !(condition);) { \
        assert_true(sps_deadline_left_ms(end) > 0);                       \
        apr_sleep(1000);                                                  \
    }

static apr_pool_t *pool;
static sps_store_config_t given;
static bool through_daemon;
static sps_repository_t *held;       /* it has the queue */
static sps_repository_t *repository; /* the same, or the way to it through the daemon */
static sps_change_t change = {.id = ID};
static sps_change_t other_change = {.id = OTHER_ID};
static atomic_int succeeded, failed, logged;

static const sps_op_t load = {.kind = SPS_OP_LOAD, .ids = (const char *[]){ID}, .count = 1};
static const sps_op_t save = {.kind = SPS_OP_SAVE, .change = &change};
static const sps_op_t other_save = {.kind = SPS_OP_SAVE, .change = &other_change};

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
    sps_repository_config_t config = {.provider = &fake_store,
                                      .store.abilities = SPS_STORE_SHARES | SPS_STORE_PUNCTUAL,
                                      .given = &given,
                                      .connections = connections,
                                      .lend_connections = true};
    sps_result_t result;

    apr_pool_clear(pool);
    fake = (fake_t){0};
    succeeded = failed = logged = 0;
    given =
        (sps_store_config_t){.url.shown = "fake:", .timeout = timeout, .log = {count_line, NULL}};
    change.attributes = other_change.attributes = apr_array_make(pool, 0, sizeof(sps_attribute_t));
    assert_int_equal(sps_repository_create(&config, &held, pool, &result), SPS_OK);
    repository = through_daemon ? inner_daemon_start(held, pool) : held;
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
    AWAIT(failed == 1);
    fake.hold_loads = false;
    sps_repository_stop(held);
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
    assert_int_equal(run(&load), SPS_OK); /* which reaches the daemon after them */
    assert_int_equal(fake.touches, 0);
    sps_repository_stop(held);
    assert_int_equal(fake.touched, 1);
    assert_int_equal(fake.latest_touch, 5000);
    assert_int_equal(run(&load), SPS_E_UNAVAILABLE);
}

static void a_save_does_not_wait_behind_a_count(void **state)
{
    (void)state;
    start(3, PATIENCE);
    fake.hold_counts = true;
    sps_repository_submit(repository, &(sps_op_t){.kind = SPS_OP_COUNT}, count_reply, NULL);
    sps_repository_submit(repository, &(sps_op_t){.kind = SPS_OP_COUNT}, count_reply, NULL);
    AWAIT(fake.counts == 1);
    assert_int_equal(run(&save), SPS_OK);
    assert_int_equal(run(&load), SPS_OK);
    assert_int_equal(fake.counts, 1);
    fake.hold_counts = false;
    AWAIT(succeeded == 2);
}

static void writers_of_a_locked_session_wait_aside_and_in_order(void **state)
{
    (void)state;
    start(1, PATIENCE);
    fake.locked_id = ID;
    for (change.last_access = 1; change.last_access <= 70; change.last_access++) {
        sps_repository_submit(repository, &save, count_reply, NULL);
    }
    change.last_access = 0;
    assert_int_equal(run(&other_save), SPS_OK);
    apr_sleep(apr_time_from_msec(100));

    int before = fake.saves;
    sps_deadline_t since = sps_deadline_in(0);
    apr_sleep(apr_time_from_msec(100));
    int tries = fake.saves - before;
    assert_in_range(tries, 0, 16 + apr_time_as_msec(sps_deadline_in(0) - since) / 10);
    fake.locked_id = NULL;
    AWAIT(succeeded == 70);
    assert_int_equal(fake.saved_out_of_order, 0);
}

static void large_sessions_make_batches_small(void **state)
{
    sps_reply_t reply;

    (void)state;
    start(1, PATIENCE);
    fake.size = FAKE_SIZE_MAX;
    assert_int_equal(sps_repository_run(repository, &load, &reply, pool), SPS_OK);
    const sps_record_t *record = APR_ARRAY_IDX(reply.records, 0, sps_record_t *);
    assert_int_equal(APR_ARRAY_IDX(record->attributes, 0, sps_attribute_t).value.size,
                     FAKE_SIZE_MAX);

    fake.hold_loads = true;
    for (int i = 0; i < 10; i++) {
        const char *id = apr_psprintf(pool, "%d%s", i, &ID[1]);
        sps_repository_submit(repository, &(sps_op_t){.kind = SPS_OP_LOAD, .ids = &id, .count = 1},
                              count_reply, NULL);
    }
    fake.hold_loads = false;
    AWAIT(succeeded == 10);
    assert_int_equal(fake.largest_load, 1);
}

static void forgotten_connections_cost_no_operation(void **state)
{
    (void)state;
    start(2, apr_time_from_sec(4));
    fake.hold_saves = true;
    sps_repository_submit(repository, &save, count_reply, NULL);
    AWAIT(fake.saves == 1);
    assert_int_equal(run(&load), SPS_OK);
    fake.hold_saves = false;
    AWAIT(succeeded == 1);

    fake.forgotten = fake.connects;
    apr_sleep(apr_time_from_msec(1100));
    assert_int_equal(run(&load), SPS_OK);
    assert_int_equal(run(&save), SPS_OK);
    assert_int_equal(fake.loads, 3); /* the second forgotten one was not even tried */
}

static void what_is_past_its_deadline_is_not_begun(void **state)
{
    (void)state;
    start(1, PATIENCE);
    assert_int_equal(run(&load), SPS_OK);
    assert_int_equal(
        run(&(sps_op_t){.kind = SPS_OP_SAVE, .change = &change, .deadline = sps_deadline_in(-1)}),
        SPS_E_TIMEOUT);
    assert_int_equal(run(&other_save), SPS_OK);
    assert_int_equal(fake.saved, 1);
}

static void a_store_is_not_asked_what_it_cannot_do(void **state)
{
    sps_reply_t reply;

    (void)state;
    start(1, PATIENCE);
    sps_change_t conditional = {
        .id = ID, .attributes = change.attributes, .expected = change.attributes};
    const sps_op_t ops[] = {{.kind = SPS_OP_SAVE, .change = &conditional},
                            {.kind = SPS_OP_LIST},
                            {.kind = SPS_OP_USERS}};
    for (size_t i = 0; i < COUNT(ops); i++) {
        assert_int_equal(sps_repository_run(repository, &ops[i], &reply, pool), SPS_E_UNSUPPORTED);
        assert_holds(reply.result.message, "fake store cannot");
    }
    sps_op_t other_id = {
        .kind = SPS_OP_LOAD, .ids = (const char *[]){"not-a-uuid-but-long-enough"}, .count = 1};
    assert_int_equal(sps_repository_run(repository, &other_id, &reply, pool), SPS_OK);
    assert_int_equal(reply.records->nelts + fake.loads + fake.saves + logged, 0);
}

static void a_caller_runs_an_idle_connection_itself(void **state)
{
    (void)state;
    start(1, PATIENCE);
    assert_int_equal(run(&load), SPS_OK);
    assert_false(pthread_equal(fake.loader, pthread_self())); /* connecting may block */
    AWAIT(run(&load) == SPS_OK && pthread_equal(fake.loader, pthread_self()));
}

static void loads_alone_open_one_connection(void **state)
{
    (void)state;
    start(3, PATIENCE);
    fake.hold_connects = true;
    for (int i = 0; i < 10; i++) {
        sps_repository_submit(repository, &load, count_reply, NULL);
        apr_sleep(2000);
    }
    fake.hold_connects = false;
    AWAIT(succeeded == 10);
    assert_int_equal(fake.connects, 1);
}

static void stores_share_a_connection(void **state)
{
    sps_reply_t reply;
    int other_store = 0;

    (void)state;
    start(1, PATIENCE);
    sps_repository_config_t config = *sps_repository_config(held);
    config.store.self = &other_store;
    sps_repository_t *other = sps_repository_add(held, &config);
    for (int i = 0; i < 4; i++) {
        assert_int_equal(sps_repository_run(i % 2 ? other : held, &load, &reply, pool), SPS_OK);
        assert_ptr_equal(fake.loaded_for, i % 2 ? &other_store : NULL);
    }
    assert_true(sps_repository_touch_later(other, ID, 1, PATIENCE));
    sps_repository_stop(held);
    assert_int_equal(fake.touched, 1);
    assert_int_equal(fake.connects, 1);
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
    AWAIT(succeeded + failed >= (int)COUNT(threads) * 1000);
    sps_repository_stop(held);
    assert_int_equal(succeeded + failed, COUNT(threads) * 1000);
    assert_true(succeeded > failed);
}

int main(void)
{
    const struct CMUnitTest of_the_queue[] = {
        cmocka_unit_test(what_queues_meanwhile_leaves_as_one_batch),
        cmocka_unit_test(forgotten_connections_cost_no_operation),
        cmocka_unit_test(a_caller_runs_an_idle_connection_itself),
        cmocka_unit_test(loads_alone_open_one_connection),
        cmocka_unit_test(stores_share_a_connection),
    };
    const struct CMUnitTest of_both_ways[] = {
        cmocka_unit_test(a_load_does_not_wait_behind_saves),
        cmocka_unit_test(a_save_does_not_wait_behind_a_count),
        cmocka_unit_test(a_deadline_holds_though_the_store_ignores_it),
        cmocka_unit_test(what_is_past_its_deadline_is_not_begun),
        cmocka_unit_test(a_load_is_repeated_once_and_a_save_never),
        cmocka_unit_test(a_locked_save_is_offered_again),
        cmocka_unit_test(writers_of_a_locked_session_wait_aside_and_in_order),
        cmocka_unit_test(large_sessions_make_batches_small),
        cmocka_unit_test(a_store_is_not_asked_what_it_cannot_do),
        cmocka_unit_test(an_outage_costs_few_attempts_and_few_lines),
        cmocka_unit_test(touches_are_merged_and_stored_at_the_stop),
        cmocka_unit_test(each_of_many_threads_operations_is_answered_once),
    };

    pool = unit_start();
    int failures = cmocka_run_group_tests(of_the_queue, NULL, NULL) +
                   cmocka_run_group_tests(of_both_ways, NULL, NULL);
    through_daemon = true;
    return unit_end(failures + cmocka_run_group_tests(of_both_ways, NULL, NULL));
}
