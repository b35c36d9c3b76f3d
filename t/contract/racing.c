/* The rules of a save, with requests on two nodes at once. */
#include "config.h"
#include "contract.h"

#include <string.h>

#define RIVALS 20

static void assert_all_fine(const outcome_t *outcomes, int count)
{
    for (int i = 0; i < count; i++) {
        assert_code(&outcomes[i].result, SPS_OK);
    }
}

static void parallel_saves_all_keep_their_changes(void **state)
{
    const sps_record_t *record = stored(creation(NULL));
    sps_op_t ops[RIVALS];

    (void)state;
    for (int i = 0; i < RIVALS; i++) {
        const char *own = apr_itoa(pool, i);
        ops[i] = save_op(with_text(with_text(update_of(record), own, own), "common", own));
    }
    assert_all_fine(race(ops, RIVALS, NODES), RIVALS);
    record = load(record->id);
    assert_int_equal(attribute_count(record), RIVALS + 1);
    assert_non_null(text_of(record, "common"));
    assert_non_null(text_of(record, text_of(record, "common")));
}

static void each_save_of_a_batch_reaches_its_own_session(void **state)
{
    const sps_record_t *records[RIVALS];
    sps_op_t ops[RIVALS];

    (void)state;
    for (int i = 0; i < RIVALS; i++) {
        records[i] = stored(with_text(with_text(creation(NULL), "a", "old"), "b", "old"));
        sps_change_t *change = with_text(update_of(records[i]), "a", records[i]->id);
        change->last_access += i;
        ops[i] = save_op(i % 2 == 0 ? change : with_text(change, "b", NULL));
    }
    run(delete_op(records[RIVALS / 2]->id));
    const outcome_t *outcomes = race(ops, RIVALS, 1);
    for (int i = 0; i < RIVALS; i++) {
        assert_code(&outcomes[i].result, i == RIVALS / 2 ? SPS_ABSENT : SPS_OK);
        if (i != RIVALS / 2) {
            const sps_record_t *record = load(records[i]->id);
            assert_text(record, "a", record->id);
            assert_int_equal(attribute_count(record), 2 - i % 2);
            assert_int_equal(record->last_access, records[i]->last_access + i);
        }
    }
}

/* Whatever the order, the last save's marks must be all that is left. */
static void saves_are_never_mixed(void **state)
{
    const sps_record_t *record = stored(creation(NULL));
    sps_op_t ops[RIVALS];

    (void)state;
    for (int round = 0; round < 10; round++) {
        int count = round % 2 == 0 ? RIVALS : NODES;
        for (int i = 0; i < count; i++) {
            const char *mark = apr_itoa(pool, round * RIVALS + i);
            sps_change_t *change = with_text(update_of(record), "last", mark);
            with_text(change, "even", i % 2 == 0 ? mark : NULL);
            ops[i] = save_op(with_text(change, "odd", i % 2 == 1 ? mark : NULL));
        }
        assert_all_fine(race(ops, count, NODES), count);
        record = load(record->id);
        assert_int_equal(attribute_count(record), 2);
        assert_text(record, text_of(record, "even") ? "even" : "odd", text_of(record, "last"));
    }
}

/* Some stores take these values; one that does not must refuse the whole save and no other. */
static void a_bad_save_fails_alone(void **state)
{
    char *large = memset(apr_pcalloc(pool, 70001), 'x', 70000);
    char *long_name = memset(apr_pcalloc(pool, SPS_NAME_MAX + 2), 'n', SPS_NAME_MAX + 1);
    sps_op_t ops[RIVALS];

    (void)state;
    for (int i = 0; i < RIVALS; i++) {
        sps_change_t *change = with_text(update_of(stored(creation(NULL))), "a", "1");
        ops[i] = save_op(with_text(change, i == 7 ? long_name : "b", i == 13 ? large : "2"));
    }
    const outcome_t *outcomes = race(ops, RIVALS, 1);
    for (int i = 0; i < RIVALS; i++) {
        bool refused = (i == 7 || i == 13) && outcomes[i].result.code != SPS_OK;
        const sps_record_t *record = load(ops[i].change->id);
        assert_code(&outcomes[i].result, refused ? SPS_E_TOO_LARGE : SPS_OK);
        assert_int_equal(attribute_count(record), refused ? 0 : 2);
        if (!refused) {
            assert_text(record, i == 7 ? long_name : "b", i == 13 ? large : "2");
        }
    }
}

static void racing_rotations_have_one_winner(void **state)
{
    const sps_record_t *record = stored(with_text(creation(NULL), "a", "1"));
    sps_op_t ops[RIVALS];
    int winners = 0;

    (void)state;
    for (int i = 0; i < RIVALS; i++) {
        ops[i] = save_op(with_rotation(update_of(record)));
    }
    const outcome_t *outcomes = race(ops, RIVALS, NODES);
    for (int i = 0; i < RIVALS; i++) {
        const sps_record_t *rotated = load(ops[i].change->new_id);
        assert_code(&outcomes[i].result, rotated != NULL ? SPS_OK : SPS_ABSENT);
        if (rotated != NULL) {
            assert_text(rotated, "a", "1");
            winners++;
        }
    }
    assert_int_equal(winners, 1);
    assert_null(load(record->id));
}

static void a_save_that_races_a_rotation_moves_along_or_is_dropped(void **state)
{
    const sps_record_t *record = stored(creation(NULL));
    const sps_change_t *rotation = with_rotation(update_of(record));
    sps_op_t ops[RIVALS];

    (void)state;
    for (int i = 0; i < RIVALS; i++) {
        ops[i] = save_op(with_text(update_of(record), apr_itoa(pool, i), "1"));
    }
    ops[RIVALS / 2] = save_op(rotation);
    const outcome_t *outcomes = race(ops, RIVALS, NODES);
    assert_null(load(record->id));
    record = load(rotation->new_id);
    for (int i = 0; i < RIVALS; i++) {
        bool kept = i == RIVALS / 2 || text_of(record, apr_itoa(pool, i)) != NULL;
        assert_code(&outcomes[i].result, kept ? SPS_OK : SPS_ABSENT);
    }
}

static void racing_deletes_have_one_winner_and_outlast_saves(void **state)
{
    const sps_record_t *record = stored(creation(NULL));
    sps_op_t ops[RIVALS];
    int winners = 0;

    (void)state;
    for (int i = 0; i < RIVALS; i++) {
        ops[i] =
            i % 4 < 2 ? save_op(with_text(update_of(record), "a", "1")) : delete_op(record->id);
    }
    const outcome_t *outcomes = race(ops, RIVALS, NODES);
    for (int i = 0; i < RIVALS; i++) {
        assert_code(&outcomes[i].result,
                    outcomes[i].result.code == SPS_ABSENT ? SPS_ABSENT : SPS_OK);
        winners += outcomes[i].ended;
    }
    assert_int_equal(winners, 1);
    assert_null(load(record->id));
}

static const struct CMUnitTest tests[] = {
    cmocka_unit_test(parallel_saves_all_keep_their_changes),
    cmocka_unit_test(each_save_of_a_batch_reaches_its_own_session),
    cmocka_unit_test(saves_are_never_mixed),
    cmocka_unit_test(a_bad_save_fails_alone),
    cmocka_unit_test(racing_rotations_have_one_winner),
    cmocka_unit_test(a_save_that_races_a_rotation_moves_along_or_is_dropped),
    cmocka_unit_test(racing_deletes_have_one_winner_and_outlast_saves),
};

const group_t racing = GROUP(tests);
