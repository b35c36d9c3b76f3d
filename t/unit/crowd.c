/* When the queue's threads yield. The times are made up, so nothing here waits. */
#include "config.h"
#include "unit.h"

#include "repository/crowd.h"

#define MS(count) apr_time_from_msec(count)
#define START apr_time_from_sec(1000)

/* Whether they yield at `now`, though a batch of several loads has just left. */
static bool yields_at(sps_crowd_t crowd, sps_deadline_t now)
{
    sps_crowd_note_batch(&crowd, now, 8);
    return sps_crowd_present(&crowd, now);
}

static void single_loads_are_no_crowd(void **state)
{
    sps_crowd_t crowd = {0};

    (void)state;
    assert_false(sps_crowd_present(&crowd, START));
    sps_crowd_note_batch(&crowd, START, 1);
    assert_false(sps_crowd_present(&crowd, START));
}

static void a_crowd_outlasts_a_small_batch_and_then_ends(void **state)
{
    sps_crowd_t crowd = {0};

    (void)state;
    sps_crowd_note_batch(&crowd, START, 2);
    sps_crowd_note_batch(&crowd, START + MS(1), 1);
    assert_true(sps_crowd_present(&crowd, START + MS(9)));
    assert_false(sps_crowd_present(&crowd, START + MS(10)));
}

static void a_yield_that_is_short_or_brings_operations_bars_nothing(void **state)
{
    sps_crowd_t crowd = {0};

    (void)state;
    sps_crowd_note_yield(&crowd, START, MS(1), 0);
    sps_crowd_note_yield(&crowd, START, MS(4), 3);
    assert_true(yields_at(crowd, START));
}

static void a_time_slice_lost_to_a_script_bars_yields_for_far_longer(void **state)
{
    sps_crowd_t crowd = {0};

    (void)state;
    sps_crowd_note_yield(&crowd, START, MS(3), 0);
    assert_false(yields_at(crowd, START + MS(99)));
    assert_true(yields_at(crowd, START + MS(100)));
}

static void a_suspended_process_is_barred_for_a_second_only(void **state)
{
    sps_crowd_t crowd = {0};

    (void)state;
    sps_crowd_note_yield(&crowd, START, apr_time_from_sec(600), 0);
    assert_false(yields_at(crowd, START + MS(999)));
    assert_true(yields_at(crowd, START + MS(1000)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(single_loads_are_no_crowd),
        cmocka_unit_test(a_crowd_outlasts_a_small_batch_and_then_ends),
        cmocka_unit_test(a_yield_that_is_short_or_brings_operations_bars_nothing),
        cmocka_unit_test(a_time_slice_lost_to_a_script_bars_yields_for_far_longer),
        cmocka_unit_test(a_suspended_process_is_barred_for_a_second_only),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
