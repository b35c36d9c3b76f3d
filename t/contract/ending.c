/* Expiry, the sweep, counts and events. */
#include "config.h"
#include "contract.h"

#define EXPIRED 30
#define SWEEP_LIMIT 7
#define SWEEPS_MAX 1000
#define SUBSCRIPTION_PROBE apr_time_from_msec(200)

static sps_change_t *expired_creation(const char *principal, int ago)
{
    sps_change_t *change = with_text(creation(principal), "a", "1");

    change->created = change->last_access -= INTERVAL * INT64_C(1000) + ago;
    return change;
}

/* A store that announces its own events only helps its server to expire sessions. */
static bool sweep_reports(void)
{
    return subject.provider->sweep != NULL && !store_can(SPS_STORE_LISTENS) &&
           !store_can(SPS_STORE_EXPIRES_UNSEEN);
}

static void sweep_on_both_nodes(void)
{
    const sps_op_t sweep = {.kind = SPS_OP_SWEEP, .count = SWEEP_LIMIT};
    const sps_op_t ops[NODES] = {sweep, sweep};
    int ended = subject.provider->sweep != NULL;

    for (int round = 0; ended > 0; round++) {
        const outcome_t *outcomes = race(ops, NODES, NODES);
        assert_true(round < SWEEPS_MAX);
        ended = 0;
        for (int i = 0; i < NODES; i++) {
            assert_code(&outcomes[i].result, SPS_OK);
            ended += outcomes[i].ended;
        }
    }
}

/* What happens before a listener has subscribed is never reported. */
static void await_subscription(void)
{
    sps_deadline_t deadline = sps_deadline_in(subject.config.timeout);

    while (!event_comes(SPS_EVENT_CREATED, stored(creation(NULL))->id, NULL, SUBSCRIPTION_PROBE)) {
        assert_true(sps_deadline_left_ms(deadline) > 0);
    }
}

static void a_shorter_interval_ends_a_session(void **state)
{
    sps_change_t *change = creation(NULL);

    (void)state;
    change->created = change->last_access -= 60000;
    assert_null(stored(with_interval(update_of(stored(change)), 59)));
    assert_null(stored(expired_creation(NULL, 0)));
}

/* Each of these comes from a request that loaded the session while it was live. */
static void nothing_revives_an_expired_session(void **state)
{
    const sps_record_t *record = stored(used_ago(creation(new_user()), 60));
    sps_change_t *late[] = {
        with_text(update_of(record), "a", "1"), with_interval(update_of(record), 600),
        with_interval(update_of(record), -1), with_interval(with_rotation(update_of(record)), 600),
        with_principal(with_rotation(update_of(record)), new_user())};

    (void)state;
    assert_null(stored(with_interval(update_of(record), 59)));
    for (size_t i = 0; i < sizeof late / sizeof *late; i++) {
        assert_code(&run(save_op(late[i]))->result, SPS_ABSENT);
        late[i]->last_access = sps_now_ms();
        assert_code(&run(save_op(late[i]))->result, SPS_ABSENT);
        assert_null(load(late[i]->new_id != NULL ? late[i]->new_id : record->id));
    }
    assert_code(&run(touch_op(record->id, record->last_access + 30000))->result, SPS_OK);
    assert_code(&run(touch_op(record->id, sps_now_ms()))->result, SPS_OK);
    assert_null(load(record->id));
}

static void a_touch_or_a_save_puts_off_the_expiry(void **state)
{
    enum {
        SECONDS_LEFT = 2
    };
    sps_change_t *touched = expired_creation(NULL, -SECONDS_LEFT * 1000);
    sps_change_t *saved = expired_creation(NULL, -SECONDS_LEFT * 1000);
    const sps_change_t *idle = expired_creation(NULL, -SECONDS_LEFT * 1000);
    const int64_t expiry = sps_expiry(touched->last_access, INTERVAL);

    (void)state;
    stored(idle);
    stored(touched);
    const sps_record_t *record = stored(saved);
    run(touch_op(touched->new_id, sps_now_ms()));
    if (record != NULL) {
        sps_change_t *change = with_text(update_of(record), "b", "2");
        change->last_access = sps_now_ms();
        run(save_op(change));
    }
    if (sps_now_ms() >= expiry) {
        skip(); /* the machine was too slow to use them in time */
    }
    apr_sleep(apr_time_from_msec(expiry + 100 - sps_now_ms()));
    sweep_on_both_nodes();
    assert_null(load(idle->new_id));
    assert_non_null(load(touched->new_id));
    assert_non_null(load(saved->new_id));
}

static void a_session_that_never_expires_is_not_swept_and_can_be_deleted(void **state)
{
    const sps_record_t *record = stored(with_interval(expired_creation(NULL, 1000), -1));

    (void)state;
    assert_non_null(record);
    assert_code(&run(touch_op(record->id, record->last_access + 1))->result, SPS_OK);
    sweep_on_both_nodes();
    assert_text(load(record->id), "a", "1");
    assert_true(load(record->id)->interval < 0);
    assert_int_equal(run(delete_op(record->id))->ended->nelts, 1);
    assert_null(load(record->id));
}

static void two_sweepers_report_each_session_once(void **state)
{
    const char *user = store_can(SPS_STORE_FINDS) ? new_user() : NULL;
    const sps_change_t *changes[EXPIRED];

    (void)state;
    if (!sweep_reports()) {
        skip();
    }
    sweep_on_both_nodes();
    const char *live = stored(creation(user))->id;
    for (int i = 0; i < EXPIRED; i++) {
        changes[i] = expired_creation(user, 1000 * (EXPIRED - i));
        stored(changes[i]);
    }
    const sps_reply_t *reply = run((sps_op_t){.kind = SPS_OP_SWEEP, .count = SWEEP_LIMIT});
    assert_code(&reply->result, SPS_OK);
    assert_int_equal(reply->ended->nelts, SWEEP_LIMIT);

    sweep_on_both_nodes();
    for (int i = 0; i < EXPIRED; i++) {
        assert_true(event_comes(SPS_EVENT_EXPIRED, changes[i]->new_id, user, 0));
        assert_int_equal(events_seen(SPS_EVENT_EXPIRED, changes[i]->new_id), 1);
        assert_int_equal(run(delete_op(changes[i]->new_id))->ended->nelts, 0);
    }
    assert_non_null(load(live));
}

static sps_counts_t count(void)
{
    const sps_reply_t *reply = run((sps_op_t){.kind = SPS_OP_COUNT});

    assert_code(&reply->result, SPS_OK);
    return reply->counts;
}

static void counts_tell_live_from_expired(void **state)
{
    (void)state;
    if (subject.provider->count == NULL) {
        skip();
    }
    sweep_on_both_nodes();
    sps_counts_t before = count();
    stored(creation(NULL));
    stored(creation(SPS_ANONYMOUS_NAME));
    stored(creation(new_user()));
    if (before.expired < 0) {
        /* Such a store drops what has expired in its own time, so only a floor is certain. */
        assert_true(before.live < 0 || count().live >= 3);
        return;
    }
    stored(expired_creation(new_user(), 1000));
    sps_counts_t after = count();
    assert_int_equal(after.live, before.live < 0 ? -1 : before.live + 3);
    assert_int_equal(after.logged_in, before.logged_in < 0 ? -1 : before.logged_in + 1);
    assert_int_equal(after.expired, before.expired + 1);
}

static void creating_and_deleting_are_reported_once(void **state)
{
    (void)state;
    await_subscription();
    const sps_record_t *record = stored(creation(NULL));
    stored(with_text(update_of(record), "a", "1"));
    run(delete_op(record->id));
    run(delete_op(record->id));
    assert_true(event_comes(SPS_EVENT_CREATED, record->id, NULL, subject.config.timeout));
    assert_true(event_comes(SPS_EVENT_DELETED, record->id, NULL, subject.config.timeout));
    await_subscription(); /* by the time a later event has come, so has any repeat */
    assert_int_equal(events_seen(SPS_EVENT_CREATED, record->id), 1);
    assert_int_equal(events_seen(SPS_EVENT_DELETED, record->id), 1);
    assert_int_equal(events_seen(SPS_EVENT_EXPIRED, record->id), 0);
}

static const struct CMUnitTest tests[] = {
    cmocka_unit_test(a_shorter_interval_ends_a_session),
    cmocka_unit_test(nothing_revives_an_expired_session),
    cmocka_unit_test(a_touch_or_a_save_puts_off_the_expiry),
    cmocka_unit_test(a_session_that_never_expires_is_not_swept_and_can_be_deleted),
    cmocka_unit_test(two_sweepers_report_each_session_once),
    cmocka_unit_test(counts_tell_live_from_expired),
    cmocka_unit_test(creating_and_deleting_are_reported_once),
};

const group_t ending = GROUP(tests);
