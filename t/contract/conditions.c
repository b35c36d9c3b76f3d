/* Saves that depend on what is stored. */
#include "config.h"
#include "contract.h"

#define RIVALS 10

/* A NULL text expects no such attribute. */
static sps_change_t *expecting(sps_change_t *change, const char *name, const char *text)
{
    const apr_array_header_t *one = with_text(creation(NULL), name, text)->attributes;

    change->expected = change->expected != NULL ? apr_array_append(pool, change->expected, one)
                                                : apr_array_copy(pool, one);
    return change;
}

static void assert_save(const sps_change_t *change, sps_code_t code)
{
    assert_code(&run(save_op(change))->result, code);
}

static void a_store_heeds_conditions_or_says_that_it_cannot(void **state)
{
    const sps_record_t *record = stored(with_text(creation(NULL), "a", "1"));

    (void)state;
    assert_save(expecting(with_text(update_of(record), "a", "3"), "a", "2"),
                store_can(SPS_STORE_CONDITIONS) ? SPS_E_CONFLICT : SPS_E_UNSUPPORTED);
    assert_text(load(record->id), "a", "1");
}

static void every_condition_must_hold(void **state)
{
    static const struct {
        const char *a, *none;
    } wrong[] = {{"Lock", NULL}, {"lock ", NULL}, {"", NULL}, {NULL, NULL}, {"lock", ""}};

    (void)state;
    need(SPS_STORE_CONDITIONS);
    const sps_record_t *record = stored(with_text(creation(NULL), "a", "lock"));
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++) {
        sps_change_t *change = with_interval(with_text(update_of(record), "b", "2"), 60);
        change->last_access++;
        assert_save(expecting(expecting(change, "a", wrong[i].a), "none", wrong[i].none),
                    SPS_E_CONFLICT);
    }
    assert_int_equal(attribute_count(load(record->id)), 1);
    assert_int_equal(load(record->id)->interval, INTERVAL);
    assert_int_equal(load(record->id)->last_access, record->last_access);

    sps_change_t *change = with_text(with_text(update_of(record), "a", NULL), "b", "2");
    record = stored(expecting(expecting(change, "a", "lock"), "none", NULL));
    assert_null(text_of(record, "a"));
    assert_text(stored(expecting(with_text(update_of(record), "b", "3"), "a", NULL)), "b", "3");
}

static void a_rotation_has_conditions_too(void **state)
{
    (void)state;
    need(SPS_STORE_CONDITIONS);
    const sps_record_t *record = stored(with_text(creation(NULL), "a", "1"));
    const sps_change_t *refused = expecting(with_rotation(update_of(record)), "a", "2");
    assert_save(refused, SPS_E_CONFLICT);
    assert_null(load(refused->new_id));
    assert_text(stored(expecting(with_rotation(update_of(record)), "a", "1")), "a", "1");
    assert_save(expecting(update_of(record), "a", "2"), SPS_ABSENT);
}

/* Each round, all that have not yet added their one try from the same count. */
static void racing_increments_lose_nothing(void **state)
{
    sps_op_t ops[RIVALS];

    (void)state;
    need(SPS_STORE_CONDITIONS);
    const sps_record_t *record = stored(creation(NULL));
    for (int count = 0; count < RIVALS; count++) {
        int winners = 0;
        for (int i = 0; i < RIVALS - count; i++) {
            sps_change_t *change = with_text(update_of(record), "n", apr_itoa(pool, count + 1));
            ops[i] = save_op(expecting(change, "n", count > 0 ? apr_itoa(pool, count) : NULL));
        }
        const outcome_t *outcomes = race(ops, RIVALS - count, NODES);
        for (int i = 0; i < RIVALS - count; i++) {
            bool won = outcomes[i].result.code == SPS_OK;
            assert_code(&outcomes[i].result, won ? SPS_OK : SPS_E_CONFLICT);
            winners += won;
        }
        assert_int_equal(winners, 1);
    }
    assert_text(load(record->id), "n", apr_itoa(pool, RIVALS));
}

static sps_change_t *creation_as(const char *id)
{
    sps_change_t *change = creation(NULL);

    change->new_id = id;
    return change;
}

static void of_racing_creates_of_one_id_one_wins(void **state)
{
    const char *id = new_id();
    sps_op_t ops[RIVALS];

    (void)state;
    need(SPS_STORE_CONDITIONS);
    assert_save(expecting(creation_as(id), "a", "1"), SPS_E_CONFLICT);
    for (int i = 0; i < RIVALS; i++) {
        ops[i] = save_op(expecting(with_text(creation_as(id), apr_itoa(pool, i), "1"), "a", NULL));
    }
    const outcome_t *outcomes = race(ops, RIVALS, NODES);
    const sps_record_t *record = load(id);
    assert_non_null(record);
    assert_int_equal(attribute_count(record), 1);
    for (int i = 0; i < RIVALS; i++) {
        assert_code(&outcomes[i].result,
                    text_of(record, apr_itoa(pool, i)) != NULL ? SPS_OK : SPS_E_CONFLICT);
    }
    assert_save(creation_as(id), SPS_E_CONFLICT);
}

static void an_ended_sessions_id_is_free(void **state)
{
    (void)state;
    need(SPS_STORE_CONDITIONS);
    const char *deleted = stored(with_text(creation(NULL), "old", "1"))->id;
    const sps_change_t *expired = with_text(used_ago(creation(NULL), INTERVAL + 1), "old", "1");
    run(delete_op(deleted));
    assert_null(stored(expired));

    const char *ids[] = {expired->new_id, deleted};
    for (size_t i = 0; i < sizeof ids / sizeof *ids; i++) {
        const sps_record_t *record =
            stored(expecting(with_text(creation_as(ids[i]), "new", "2"), "old", NULL));
        assert_text(record, "new", "2");
        assert_int_equal(attribute_count(record), 1);
    }
}

static const struct CMUnitTest tests[] = {
    cmocka_unit_test(a_store_heeds_conditions_or_says_that_it_cannot),
    cmocka_unit_test(every_condition_must_hold),
    cmocka_unit_test(a_rotation_has_conditions_too),
    cmocka_unit_test(racing_increments_lose_nothing),
    cmocka_unit_test(of_racing_creates_of_one_id_one_wins),
    cmocka_unit_test(an_ended_sessions_id_is_free),
};

const group_t conditions = GROUP(tests);
