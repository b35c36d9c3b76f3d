/* The rules of a request, on a store of one session that notes each call. */
#include "config.h"
#include "unit.h"

#include "codec/value.h"
#include "session/unit_of_work.h"

#define ID "0d4c1a5e-7b1f-4c55-9a0e-3f6f1c2b8d77"

static apr_pool_t *pool;
static sps_unit_t unit;
static sps_result_t result;
static const sps_unit_options_t options = {.interval = 1800};

static struct {
    sps_record_t *record;
    const char *calls;
    sps_code_t answers[3]; /* to the saves, in order */
    int saves;
    sps_change_t change; /* the last one */
} store;

static void note(const char *call)
{
    store.calls = apr_pstrcat(pool, store.calls, *store.calls != '\0' ? " " : "", call, NULL);
}

static sps_code_t load(void *baton, const char *const *ids, int count, apr_array_header_t **records,
                       int *expired, apr_pool_t *in, sps_result_t *out)
{
    (void)baton;
    note("load");
    *records = apr_array_make(in, 1, sizeof(sps_record_t *));
    *expired = 0;
    if (store.record != NULL && count > 0 && strcmp(ids[0], ID) == 0) {
        APR_ARRAY_PUSH(*records, sps_record_t *) = store.record;
    }
    return sps_answer(out, SPS_OK);
}

static sps_code_t save(void *baton, const sps_change_t *change, apr_pool_t *in, sps_result_t *out)
{
    (void)baton;
    (void)in;
    note(change->id == NULL ? "create" : "save");
    store.change = *change;
    return sps_answer(out, store.answers[store.saves++]);
}

static sps_code_t remove_session(void *baton, const char *id, bool expired, apr_pool_t *in,
                                 sps_result_t *out)
{
    (void)baton;
    (void)in;
    assert_string_equal(id, ID);
    note(expired ? "expire" : "delete");
    return sps_answer(out, SPS_OK);
}

static sps_code_t touch(void *baton, const char *id, int64_t time, apr_pool_t *in,
                        sps_result_t *out)
{
    (void)baton;
    (void)id;
    (void)time;
    (void)in;
    note("touch");
    return sps_answer(out, SPS_OK);
}

static bool touch_later(void *baton, const char *id, int64_t time, apr_interval_time_t delay)
{
    (void)baton;
    (void)id;
    (void)time;
    (void)delay;
    note("later");
    return true;
}

/* A session of half an hour that has been idle for so long, and holds n. */
static void put_record(int idle_seconds, int n)
{
    int64_t then = sps_now_ms() - idle_seconds * 1000;
    sps_record_t record = {.id = ID,
                           .created = then,
                           .last_access = then,
                           .interval = 1800,
                           .attributes = apr_array_make(pool, 1, sizeof(sps_attribute_t))};

    APR_ARRAY_PUSH(record.attributes, sps_attribute_t) =
        (sps_attribute_t){"n", sps_value_encode_long(n, SPS_SERIALIZER_JAVA, pool)};
    store.record = apr_pmemdup(pool, &record, sizeof record);
}

static void begin_with(int idle_seconds, const sps_unit_options_t *chosen)
{
    static const sps_unit_calls_t calls = {load, save, remove_session, touch, touch_later};
    static const sps_session_rules_t rules = SPS_SESSION_RULES_DEFAULT;
    static const sps_store_t abilities = {0};

    memset(&store, 0, sizeof store);
    store.calls = "";
    put_record(idle_seconds, 1);
    sps_unit_init(&unit,
                  &(sps_unit_store_t){&calls, NULL, &abilities, &rules, {-1, apr_time_from_sec(2)}},
                  pool);
    /* A copy of the id, so that no comparison of pointers can pass for one of ids. */
    sps_unit_load(&unit, &(sps_candidates_t){true, 1, {apr_pstrdup(pool, ID)}}, chosen);
}

static void begin(void)
{
    begin_with(0, &options);
}

static sps_code_t apply(const char *control, const char *set, const char *increment)
{
    sps_commands_t commands = {0};

    assert_int_equal(sps_commands_parse_control(&commands, control, pool, &result), SPS_OK);
    assert_int_equal(sps_commands_parse_set(&commands, set, pool, &result), SPS_OK);
    assert_int_equal(sps_commands_parse_increment(&commands, increment, pool, &result), SPS_OK);
    return sps_unit_apply(&unit, &commands, &options, &result);
}

static sps_code_t log_in(void)
{
    sps_login_t login = {.name = "alice", .authorities = apr_array_make(pool, 0, sizeof(char *))};
    return sps_unit_apply(&unit, &(sps_commands_t){.login = &login}, &options, &result);
}

static int64_t first_number(const apr_array_header_t *attributes)
{
    int64_t number = 0;

    assert_int_equal(sps_value_read_integer(APR_ARRAY_IDX(attributes, 0, sps_attribute_t).value,
                                            &number, pool, &result),
                     SPS_OK);
    return number;
}

static void a_second_save_stores_only_what_came_later(void **state)
{
    (void)state;
    begin();
    assert_int_equal(apply("", "{\"a\":1}", "{}"), SPS_OK);
    sps_unit_save(&unit, NULL);
    sps_unit_save(&unit, NULL);
    assert_int_equal(apply("", "{\"b\":2}", "{}"), SPS_OK);
    sps_unit_save(&unit, NULL);
    assert_string_equal(store.calls, "load save save");
    assert_int_equal(store.change.attributes->nelts, 1);
    assert_int_equal(first_number(store.change.attributes), 2);
    assert_false(sps_unit_id_changed(&unit));
}

static void commands_apply_wholly_or_not_at_all(void **state)
{
    (void)state;
    begin();
    assert_int_equal(apply("invalidate", "{\"a\":\"x\"}", "{\"a\":1}"), SPS_E_INVALID);
    assert_int_equal(sps_unit_save(&unit, NULL), SPS_OK);
    assert_string_equal(store.calls, "load");
    assert_non_null(sps_session_get(unit.draft.session, "n").data);
}

static void a_failed_replacement_leaves_the_old_session(void **state)
{
    (void)state;
    begin();
    apply("invalidate", "{\"a\":1}", "{}");
    sps_unit_save(&unit, NULL);
    assert_string_equal(store.calls, "load create delete");
    assert_true(sps_unit_id_changed(&unit));

    begin();
    store.answers[0] = SPS_E_UNAVAILABLE;
    apply("invalidate", "{\"a\":1}", "{}");
    assert_int_equal(sps_unit_save(&unit, NULL), SPS_E_UNAVAILABLE);
    assert_int_equal(apply("", "{\"b\":1}", "{}"), SPS_E_UNAVAILABLE);
    assert_string_equal(store.calls, "load create");
    assert_false(sps_unit_id_changed(&unit));
}

static void no_new_id_comes_after_the_headers(void **state)
{
    (void)state;
    begin();
    sps_unit_settle_id(&unit);
    assert_int_equal(apply("rotate", "{}", "{}"), SPS_E_INVALID);
    assert_int_equal(log_in(), SPS_E_INVALID);
    assert_int_equal(apply("invalidate", "{\"a\":1}", "{}"), SPS_E_INVALID);
    assert_int_equal(apply("", "{\"a\":1}", "{}"), SPS_OK);
}

static void only_a_login_outlives_its_session(void **state)
{
    sps_save_report_t report;

    (void)state;
    begin();
    store.answers[0] = SPS_ABSENT;
    apply("", "{\"a\":1}", "{}");
    assert_int_equal(sps_unit_save(&unit, &report), SPS_OK);
    assert_non_null(report.dropped);
    assert_int_equal(apply("", "{\"b\":1}", "{}"), SPS_ABSENT);

    assert_int_equal(log_in(), SPS_OK);
    sps_unit_save(&unit, NULL);
    assert_string_equal(store.calls, "load save create");
    assert_string_equal(store.change.principal, "alice");
    assert_int_equal(unit.outcome, SPS_OUTCOME_LOGIN);
}

static void no_store_is_sent_a_late_save(void **state)
{
    (void)state;
    begin_with(1800, &options);
    store.record = NULL;
    apply("timeout=600", "{}", "{}");
    sps_unit_save(&unit, NULL);
    assert_string_equal(store.calls, "load load");
    assert_int_equal(unit.outcome, SPS_OUTCOME_DROPPED);

    begin_with(1800, &options);
    put_record(0, 1); /* another request has kept it alive */
    apply("timeout=600", "{}", "{}");
    sps_unit_save(&unit, NULL);
    assert_string_equal(store.calls, "load load save");
}

static void a_touch_waits_unless_the_session_is_near_its_end(void **state)
{
    (void)state;
    begin();
    sps_unit_touch(&unit, &options);
    sps_unit_touch(&unit, &options);
    sps_unit_save(&unit, NULL);
    assert_string_equal(store.calls, "load later");

    begin_with(1790, &options);
    sps_unit_touch(&unit, &options);
    assert_string_equal(store.calls, "load touch");
}

static void a_session_that_is_too_old_is_ended(void **state)
{
    (void)state;
    begin_with(60, &(sps_unit_options_t){.max_lifetime = apr_time_from_sec(59)});
    assert_null(unit.draft.session);
    assert_string_equal(store.calls, "load expire");
    assert_int_equal(unit.outcome, SPS_OUTCOME_EXPIRED);
}

static void a_sum_starts_again_from_what_is_stored(void **state)
{
    (void)state;
    begin();
    apply("", "{}", "{\"n\":2}");
    apply("", "{}", "{\"n\":3}");
    put_record(0, 10);
    store.answers[0] = SPS_E_CONFLICT;
    assert_int_equal(sps_unit_save(&unit, NULL), SPS_OK);
    assert_string_equal(store.calls, "load save load save");
    assert_int_equal(first_number(store.change.expected), 10);
    assert_int_equal(first_number(store.change.attributes), 15);
}

static void a_number_that_is_set_needs_no_condition(void **state)
{
    (void)state;
    begin();
    apply("", "{}", "{\"n\":2}");
    apply("", "{\"n\":7}", "{\"n\":1}");
    sps_unit_save(&unit, NULL);
    assert_null(store.change.expected);
    assert_int_equal(first_number(store.change.attributes), 8);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_second_save_stores_only_what_came_later),
        cmocka_unit_test(commands_apply_wholly_or_not_at_all),
        cmocka_unit_test(a_failed_replacement_leaves_the_old_session),
        cmocka_unit_test(no_new_id_comes_after_the_headers),
        cmocka_unit_test(only_a_login_outlives_its_session),
        cmocka_unit_test(no_store_is_sent_a_late_save),
        cmocka_unit_test(a_touch_waits_unless_the_session_is_near_its_end),
        cmocka_unit_test(a_session_that_is_too_old_is_ended),
        cmocka_unit_test(a_sum_starts_again_from_what_is_stored),
        cmocka_unit_test(a_number_that_is_set_needs_no_condition),
    };

    pool = unit_start();
    return unit_end(cmocka_run_group_tests(tests, NULL, NULL));
}
