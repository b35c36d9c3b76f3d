/* Finding a user's sessions, and the cap on their number. */
#include "config.h"
#include "contract.h"

#include <string.h>

#define LOGINS 12
#define CAP 2
#define CROWD 700

static sps_change_t *capped(sps_change_t *change, sps_cap_policy_t policy)
{
    change->max_sessions = CAP;
    change->cap_policy = policy;
    return change;
}

static void a_store_finds_or_says_why_not(void **state)
{
    const sps_reply_t *reply = run((sps_op_t){.kind = SPS_OP_FIND, .principal = new_user()});

    (void)state;
    assert_code(&reply->result, store_can(SPS_STORE_FINDS) ? SPS_OK : SPS_E_UNSUPPORTED);
    assert_true(store_can(SPS_STORE_FINDS) ? reply->records->nelts == 0
                                           : subject.store.why_no_finding != NULL);
}

static void find_lists_the_live_sessions_of_exactly_that_user(void **state)
{
    const char *user = new_user();
    const char *alike[] = {apr_pstrcat(pool, "Z", user + 1, NULL),
                           apr_pstrcat(pool, user, " ", NULL),
                           apr_pstrcat(pool, "zoe", user + strlen("zoë"), NULL)};

    (void)state;
    need(SPS_STORE_FINDS);
    const char *older = stored(with_text(used_ago(creation(user), 60), "a", "1"))->id;
    const char *newer = stored(with_interval(creation(user), -1))->id;
    assert_null(stored(used_ago(creation(user), INTERVAL + 1)));
    for (size_t i = 0; i < sizeof alike / sizeof *alike; i++) {
        stored(creation(alike[i]));
        assert_int_equal(find(alike[i])->nelts, 1);
    }
    const apr_array_header_t *records = find(user);
    assert_int_equal(records->nelts, 2);
    assert_string_equal(APR_ARRAY_IDX(records, 0, sps_record_t *)->id, older);
    assert_text(APR_ARRAY_IDX(records, 0, sps_record_t *), "a", "1");
    assert_string_equal(APR_ARRAY_IDX(records, 1, sps_record_t *)->id, newer);
}

static void the_index_follows_the_session(void **state)
{
    const char *user = new_user();
    const char *other = new_user();

    (void)state;
    need(SPS_STORE_FINDS);
    const sps_record_t *anonymous = stored(creation(NULL));
    const sps_record_t *record = stored(with_principal(update_of(anonymous), user));
    stored(with_text(update_of(anonymous), "from", "a slow request"));
    run(touch_op(record->id, record->last_access + 1));
    assert_true(lists(find(user), record->id));

    record = stored(with_rotation(update_of(record)));
    assert_int_equal(find(user)->nelts, 1);
    assert_true(lists(find(user), record->id));

    record = stored(with_principal(update_of(record), other));
    assert_int_equal(find(user)->nelts, 0);
    assert_true(lists(find(other), record->id));

    stored(with_principal(update_of(record), NULL));
    assert_int_equal(find(other)->nelts, 0);
}

static void a_delete_tells_whose_session_it_was(void **state)
{
    const char *user = new_user();

    (void)state;
    need(SPS_STORE_FINDS);
    const sps_reply_t *reply = run(delete_op(stored(creation(user))->id));
    assert_code(&reply->result, SPS_OK);
    assert_int_equal(reply->ended->nelts, 1);
    assert_non_null(APR_ARRAY_IDX(reply->ended, 0, sps_ended_t).principal);
    assert_string_equal(APR_ARRAY_IDX(reply->ended, 0, sps_ended_t).principal, user);
    assert_int_equal(find(user)->nelts, 0);
}

static void the_cap_ends_the_session_used_longest_ago(void **state)
{
    const char *user = new_user();

    (void)state;
    need(SPS_STORE_FINDS);
    const char *namesake =
        stored(used_ago(creation(apr_pstrcat(pool, "Z", user + 1, NULL)), 99))->id;
    const char *busy = stored(used_ago(creation(user), 90))->id;
    const char *idle = stored(used_ago(creation(user), 60))->id;
    run(touch_op(busy, sps_now_ms()));

    const sps_reply_t *reply = run(save_op(capped(creation(user), SPS_CAP_EVICT_OLDEST)));
    assert_code(&reply->result, SPS_OK);
    assert_int_equal(reply->ended->nelts, 1);
    assert_string_equal(APR_ARRAY_IDX(reply->ended, 0, sps_ended_t).id, idle);
    assert_null(load(idle));
    assert_non_null(load(busy));
    assert_non_null(load(namesake));
}

static void the_cap_counts_only_other_live_sessions(void **state)
{
    const char *user = new_user();

    (void)state;
    need(SPS_STORE_FINDS);
    assert_null(stored(used_ago(creation(user), INTERVAL + 1)));
    stored(creation(user));
    const sps_record_t *second = stored(capped(creation(user), SPS_CAP_REFUSE));
    stored(capped(with_principal(with_rotation(update_of(second)), user), SPS_CAP_REFUSE));

    const sps_record_t *third = stored(creation(NULL));
    sps_change_t *login = with_principal(with_rotation(update_of(third)), user);
    assert_code(&run(save_op(capped(login, SPS_CAP_REFUSE)))->result, SPS_E_REFUSED);
    assert_int_equal(load(third->id)->attributes->nelts, 0);
    assert_null(load(login->new_id));
    assert_int_equal(find(user)->nelts, CAP);
}

static void a_session_marked_as_expired_takes_no_place_under_the_cap(void **state)
{
    const char *user = new_user();

    (void)state;
    need(SPS_STORE_FINDS);
    const char *good = stored(used_ago(creation(user), 90))->id;
    stored(with_mark(creation(user)));
    const char *second = stored(capped(creation(user), SPS_CAP_REFUSE))->id;
    assert_non_null(load(good));

    stored(with_mark(creation(user)));
    const char *third = stored(capped(creation(user), SPS_CAP_EVICT_OLDEST))->id;
    const apr_array_header_t *left = find(user);
    assert_int_equal(left->nelts, CAP);
    assert_true(lists(left, second) && lists(left, third));
}

static void the_cap_holds_for_a_user_who_is_far_above_it(void **state)
{
    const char *user = new_user();

    (void)state;
    need(SPS_STORE_FINDS);
    const char *latest = many_sessions(user, CROWD)[CROWD / 2]->new_id;
    run(touch_op(latest, sps_now_ms() + 1000));
    assert_code(&run(save_op(capped(creation(user), SPS_CAP_REFUSE)))->result, SPS_E_REFUSED);
    assert_int_equal(find(user)->nelts, CROWD);

    const char *login = stored(capped(creation(user), SPS_CAP_EVICT_OLDEST))->id;
    const apr_array_header_t *left = find(user);
    assert_int_equal(left->nelts, CAP);
    assert_true(lists(left, latest) && lists(left, login));
}

static void a_long_name_is_kept_whole_or_refused(void **state)
{
    const char *user =
        apr_pstrcat(pool, repeated("é", SPS_LONG_PRINCIPAL_MAX - 36), new_id(), NULL);
    const sps_change_t *change = creation(user);

    (void)state;
    need(SPS_STORE_LONG_PRINCIPALS | SPS_STORE_FINDS);
    const sps_result_t *result = &run(save_op(change))->result;
    bool kept = result->code == SPS_OK;
    assert_code(result, kept ? SPS_OK : SPS_E_TOO_LARGE);
    assert_true(kept || subject.provider->schema != NULL); /* only a column has a width */
    assert_int_equal(lists(find(user), change->new_id), kept);
    assert_int_equal(load(change->new_id) != NULL, kept);
    assert_int_equal(find(repeated("é", SPS_PRINCIPAL_MAX))->nelts, 0);
}

static void race_logins(sps_cap_policy_t policy)
{
    const char *user = new_user();
    sps_op_t ops[LOGINS];
    int admitted = 0;
    int evicted = 0;

    for (int i = 0; i < LOGINS; i++) {
        sps_change_t *change =
            i % 3 == 0 ? creation(NULL) : with_rotation(update_of(stored(creation(NULL))));
        ops[i] = save_op(capped(with_principal(change, user), policy));
    }
    const outcome_t *outcomes = race(ops, LOGINS, NODES);
    for (int i = 0; i < LOGINS; i++) {
        bool refused = policy == SPS_CAP_REFUSE && outcomes[i].result.code != SPS_OK;
        assert_code(&outcomes[i].result, refused ? SPS_E_REFUSED : SPS_OK);
        admitted += !refused;
        evicted += outcomes[i].ended;
    }
    assert_int_equal(find(user)->nelts, CAP);
    assert_int_equal(admitted - evicted, CAP);
}

static void the_cap_holds_when_logins_race(void **state)
{
    (void)state;
    need(SPS_STORE_FINDS);
    for (int round = 0; round < 3; round++) {
        race_logins(SPS_CAP_EVICT_OLDEST);
        race_logins(SPS_CAP_REFUSE);
    }
}

static const struct CMUnitTest tests[] = {
    cmocka_unit_test(a_store_finds_or_says_why_not),
    cmocka_unit_test(find_lists_the_live_sessions_of_exactly_that_user),
    cmocka_unit_test(the_index_follows_the_session),
    cmocka_unit_test(a_delete_tells_whose_session_it_was),
    cmocka_unit_test(the_cap_ends_the_session_used_longest_ago),
    cmocka_unit_test(the_cap_counts_only_other_live_sessions),
    cmocka_unit_test(a_session_marked_as_expired_takes_no_place_under_the_cap),
    cmocka_unit_test(the_cap_holds_for_a_user_who_is_far_above_it),
    cmocka_unit_test(a_long_name_is_kept_whole_or_refused),
    cmocka_unit_test(the_cap_holds_when_logins_race),
};

const group_t users = GROUP(tests);
