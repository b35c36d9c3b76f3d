/* The rules of a save, one request at a time. */
#include "config.h"
#include "contract.h"

#include <string.h>

#include <apr_lib.h>

static void a_new_session_reads_back(void **state)
{
    const sps_change_t *change = with_text(with_text(creation(NULL), "a", "1"), "b", "2");
    const sps_record_t *record = stored(change);

    (void)state;
    assert_int_equal(attribute_count(record), 2);
    assert_string_equal(record->id, change->new_id);
    assert_int_equal(record->created, change->created);
    assert_int_equal(record->last_access, change->last_access);
    assert_int_equal(record->interval, INTERVAL);
    assert_null(record->principal);
    assert_text(record, "a", "1");
    assert_text(record, "b", "2");
    assert_int_equal(attribute_count(stored(creation(NULL))), 0);
}

static void only_the_exact_id_finds_a_session(void **state)
{
    const char *id = stored(creation(NULL))->id;
    char *upper = apr_pstrdup(pool, id);

    (void)state;
    for (char *at = upper; *at != '\0'; at++) {
        *at = (char)apr_toupper(*at);
    }
    const char *others[] = {new_id(),
                            upper,
                            apr_pstrcat(pool, id, " ", NULL),
                            apr_pstrcat(pool, id, "0", NULL),
                            apr_pstrmemdup(pool, id, SPS_ID_LENGTH - 1),
                            "' OR ''='",
                            "%",
                            "*"};
    for (size_t i = 0; i < sizeof others / sizeof *others; i++) {
        const sps_reply_t *reply = run(delete_op(others[i]));
        assert_code(&reply->result, SPS_OK);
        assert_int_equal(reply->ended->nelts, 0);
        assert_null(load(others[i]));
    }
    assert_non_null(load(id));
}

static void live_a_life_as(const char *id)
{
    sps_change_t *change = with_text(creation(NULL), "a", "1");

    change->new_id = id;
    const sps_result_t *result = &run(save_op(change))->result;
    if (result->code == SPS_E_TOO_LARGE && strlen(id) > SPS_ID_LENGTH &&
        subject.provider->schema != NULL) {
        assert_null(strstr(result->message, id)); /* its column is too narrow */
        return;
    }
    assert_code(result, SPS_OK);
    assert_string_equal(stored(with_text(update_of(load(id)), "b", "2"))->id, id);
    assert_code(&run(touch_op(id, change->last_access + 1))->result, SPS_OK);
    assert_int_equal(load(id)->last_access, change->last_access + 1);
    assert_null(load(apr_pstrndup(pool, id, strlen(id) - 1)));
    assert_text(stored(with_rotation(update_of(load(id)))), "b", "2");
    assert_null(load(id));

    change->new_primary_id = new_id();
    stored(change);
    assert_int_equal(run(delete_op(id))->ended->nelts, 1);
    assert_null(load(id));
}

static void ids_of_an_apps_own_generator_work(void **state)
{
    static const int sizes[] = {16, 26, 32, 43, SPS_ID_MAX};

    (void)state;
    need(SPS_STORE_ANY_ID);
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        const char *long_id = apr_psprintf(pool, "_%.13s%s", new_id(), repeated("Zz", SPS_ID_MAX));
        live_a_life_as(apr_pstrndup(pool, long_id, (apr_size_t)sizes[i]));
    }
}

static void one_load_takes_many_ids(void **state)
{
    const char *first = stored(with_text(creation(NULL), "n", "first"))->id;
    const char *second = stored(with_text(creation(NULL), "n", "second"))->id;
    const char *ids[] = {second, new_id(), first, second};
    const sps_reply_t *reply = run((sps_op_t){.kind = SPS_OP_LOAD, .ids = ids, .count = 4});

    (void)state;
    assert_code(&reply->result, SPS_OK);
    assert_int_equal(reply->records->nelts, 3);
    assert_text(APR_ARRAY_IDX(reply->records, 0, sps_record_t *), "n", "second");
    assert_text(APR_ARRAY_IDX(reply->records, 1, sps_record_t *), "n", "first");
    assert_text(APR_ARRAY_IDX(reply->records, 2, sps_record_t *), "n", "second");
}

static void a_save_writes_only_what_changed(void **state)
{
    sps_change_t *change = with_text(with_text(creation(NULL), "kept", "1"), "changed", "1");
    const sps_record_t *record = stored(with_text(change, "removed", "1"));

    (void)state;
    stored(with_text(update_of(record), "kept", "by another request"));
    change = with_text(with_text(update_of(record), "changed", "2"), "added", "3");
    record = stored(with_text(with_text(change, "removed", NULL), "never there", NULL));
    assert_int_equal(attribute_count(record), 3);
    assert_text(record, "kept", "by another request");
    assert_text(record, "changed", "2");
    assert_text(record, "added", "3");
}

static void names_and_values_stay_as_they_are(void **state)
{
    const char *names[] = {"größe 🛒",      "'; DROP TABLE x; --", "a\\b\"c?%_*",
                           "sessionAttr:x", "creationTime",        repeated("é", SPS_NAME_MAX)};
    const char *values[] = {"", "Zoë 😀 \\ \" ' \r\n", repeated("0123456789", 6000)};
    const sps_record_t *record = stored(creation(NULL));
    const size_t count = sizeof names / sizeof *names;

    (void)state;
    for (size_t round = 0; round < 2; round++) {
        sps_change_t *change = update_of(record);
        for (size_t i = 0; i < count; i++) {
            with_text(change, names[i], values[(i + round) % 3]);
        }
        record = stored(change);
        assert_int_equal(attribute_count(record), count);
        for (size_t i = 0; i < count; i++) {
            assert_text(record, names[i], values[(i + round) % 3]);
        }
    }
}

static void names_that_look_alike_never_overwrite(void **state)
{
    const char *alike[] = {"Cart", "cart ", "cárt"};

    (void)state;
    for (size_t i = 0; i < sizeof alike / sizeof *alike; i++) {
        const sps_record_t *record = stored(with_text(creation(NULL), "cart", "mine"));
        assert_text(stored(with_text(update_of(record), alike[i], NULL)), "cart", "mine");

        sps_change_t *change = with_text(with_text(update_of(record), "also", "1"), alike[i], "2");
        const sps_result_t *result = &run(save_op(change))->result;
        record = load(record->id);
        assert_text(record, "cart", "mine");
        assert_int_equal(attribute_count(record), result->code == SPS_OK ? 3 : 1);
        if (result->code != SPS_OK) {
            assert_code(result, SPS_E_INVALID);
            assert_non_null(strstr(result->message, alike[i]));
        }
    }
}

static void a_session_holds_a_thousand_attributes(void **state)
{
    const sps_record_t *record = stored(creation(NULL));
    sps_change_t *change = update_of(record);

    (void)state;
    for (int i = 0; i < 1000; i++) {
        with_text(change, apr_itoa(pool, i), apr_itoa(pool, -i));
    }
    record = stored(with_rotation(update_of(stored(change))));
    assert_int_equal(attribute_count(record), 1000);
    assert_text(record, "999", "-999");
}

static void last_access_only_moves_forward(void **state)
{
    const sps_record_t *record = stored(creation(NULL));
    sps_change_t *slow = with_text(update_of(record), "a", "1");
    sps_change_t *later = with_text(update_of(record), "b", "2");

    (void)state;
    later->last_access += 5000;
    assert_int_equal(stored(later)->last_access, later->last_access);
    assert_int_equal(stored(slow)->last_access, later->last_access);
    assert_code(&run(touch_op(record->id, record->last_access + 1))->result, SPS_OK);
    assert_int_equal(load(record->id)->last_access, later->last_access);
    assert_code(&run(touch_op(record->id, later->last_access + 1))->result, SPS_OK);
    assert_int_equal(load(record->id)->last_access, later->last_access + 1);
    assert_int_equal(stored(with_rotation(slow))->last_access, later->last_access + 1);
}

static void a_slow_save_keeps_another_nodes_interval(void **state)
{
    const sps_record_t *record = stored(creation(NULL));
    sps_change_t *slow = with_text(update_of(record), "a", "1");

    (void)state;
    assert_int_equal(stored(with_interval(update_of(record), 7200))->interval, 7200);
    slow->last_access++;
    assert_int_equal(stored(slow)->interval, 7200);
    assert_int_equal(stored(with_rotation(slow))->interval, 7200);
}

static void hundreds_of_touches_go_in_one_operation(void **state)
{
    enum {
        SESSIONS = 300
    };
    sps_op_t saves[SESSIONS];
    sps_touch_t touches[SESSIONS + 1] = {
        [SESSIONS] = {.id = new_id(), .last_access = sps_now_ms()}};
    const char *ids[SESSIONS + 1] = {[SESSIONS] = touches[SESSIONS].id};

    (void)state;
    for (int i = 0; i < SESSIONS; i++) {
        saves[i] = save_op(creation(NULL));
        ids[i] = saves[i].change->new_id;
        touches[i] = (sps_touch_t){.id = ids[i], .last_access = sps_now_ms() + 1000 + i};
    }
    race(saves, SESSIONS, NODES);
    sps_op_t op = {.kind = SPS_OP_TOUCH, .touches = touches, .count = SESSIONS + 1};
    assert_code(&run(op)->result, SPS_OK);

    const sps_reply_t *reply = run((sps_op_t){.kind = SPS_OP_LOAD, .ids = ids, .count = op.count});
    assert_code(&reply->result, SPS_OK);
    assert_int_equal(reply->records->nelts, SESSIONS);
    for (int i = 0; i < SESSIONS; i++) {
        assert_int_equal(APR_ARRAY_IDX(reply->records, i, sps_record_t *)->last_access,
                         touches[i].last_access);
    }
}

static void a_rotation_moves_everything_and_ends_the_old_id(void **state)
{
    const sps_record_t *old = stored(with_text(with_text(creation(NULL), "a", "1"), "b", "2"));
    sps_change_t *rotation = with_text(with_rotation(update_of(old)), "b", NULL);

    (void)state;
    stored(with_text(update_of(old), "meanwhile", "3"));
    const sps_record_t *record = stored(with_text(rotation, "c", "4"));
    assert_int_equal(attribute_count(record), 3);
    assert_text(record, "a", "1");
    assert_text(record, "meanwhile", "3");
    assert_text(record, "c", "4");
    assert_int_equal(record->created, old->created);
    /* A table that the app refers to keeps its row. */
    if (record->primary_id != NULL && strcmp(record->primary_id, old->primary_id) != 0) {
        assert_string_equal(record->primary_id, rotation->new_primary_id);
    }
    assert_code(&run(save_op(with_text(update_of(old), "late", "5")))->result, SPS_ABSENT);
    assert_null(load(old->id));
    assert_null(text_of(load(record->id), "late"));
}

static void nothing_revives_a_deleted_session(void **state)
{
    const sps_record_t *record = stored(with_text(creation(NULL), "a", "1"));
    const sps_change_t *rotation = with_rotation(update_of(record));

    (void)state;
    assert_int_equal(run(delete_op(record->id))->ended->nelts, 1);
    assert_code(&run(save_op(with_text(update_of(record), "a", "2")))->result, SPS_ABSENT);
    assert_code(&run(save_op(with_interval(update_of(record), 60)))->result, SPS_ABSENT);
    assert_code(&run(save_op(rotation))->result, SPS_ABSENT);
    assert_false(sps_failed(run(touch_op(record->id, sps_now_ms() + 1))->result.code));
    assert_null(load(record->id));
    assert_null(load(rotation->new_id));
}

static const struct CMUnitTest tests[] = {
    cmocka_unit_test(a_new_session_reads_back),
    cmocka_unit_test(only_the_exact_id_finds_a_session),
    cmocka_unit_test(ids_of_an_apps_own_generator_work),
    cmocka_unit_test(one_load_takes_many_ids),
    cmocka_unit_test(a_save_writes_only_what_changed),
    cmocka_unit_test(names_and_values_stay_as_they_are),
    cmocka_unit_test(names_that_look_alike_never_overwrite),
    cmocka_unit_test(a_session_holds_a_thousand_attributes),
    cmocka_unit_test(last_access_only_moves_forward),
    cmocka_unit_test(a_slow_save_keeps_another_nodes_interval),
    cmocka_unit_test(hundreds_of_touches_go_in_one_operation),
    cmocka_unit_test(a_rotation_moves_everything_and_ends_the_old_id),
    cmocka_unit_test(nothing_revives_a_deleted_session),
};

const group_t saving = GROUP(tests);
