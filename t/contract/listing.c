/* Walking through the store in pages. */
#include "config.h"
#include "contract.h"

#include <apr_hash.h>

#define SESSIONS 150
#define LIMIT 10
#define PAGE_MAX (6 * LIMIT)
#define PAGES_MAX 5000

static const sps_reply_t *turn_page(sps_op_kind_t kind, sps_page_t *page)
{
    const sps_reply_t *reply = run((sps_op_t){.kind = kind, .page = *page});

    assert_code(&reply->result, SPS_OK);
    page->after = reply->next;
    return reply;
}

/* The sessions that a whole walk meets, by id. It may delete each page before it goes on. */
static apr_hash_t *walk(sps_page_t page, bool deleting)
{
    apr_hash_t *met = apr_hash_make(pool);

    for (int pages = 0; pages == 0 || page.after != NULL; pages++) {
        const apr_array_header_t *records = turn_page(SPS_OP_LIST, &page)->records;
        assert_true(pages < PAGES_MAX && records->nelts <= PAGE_MAX);
        for (int i = 0; i < records->nelts; i++) {
            const sps_record_t *record = APR_ARRAY_IDX(records, i, sps_record_t *);
            apr_hash_set(met, record->id, APR_HASH_KEY_STRING, record);
            if (deleting) {
                assert_code(&run(delete_op(record->id))->result, SPS_OK);
            }
        }
    }
    return met;
}

static apr_hash_t *walk_users(const char *prefix)
{
    sps_page_t page = {.prefix = prefix, .limit = LIMIT};
    apr_hash_t *met = apr_hash_make(pool);

    for (int pages = 0; pages == 0 || page.after != NULL; pages++) {
        const apr_array_header_t *found = turn_page(SPS_OP_USERS, &page)->users;
        assert_true(pages < PAGES_MAX && found->nelts <= PAGE_MAX);
        for (int i = 0; i < found->nelts; i++) {
            const sps_user_t *user = &APR_ARRAY_IDX(found, i, sps_user_t);
            apr_hash_set(met, user->name, APR_HASH_KEY_STRING, user);
        }
    }
    return met;
}

static const void *get(apr_hash_t *met, const char *key)
{
    return apr_hash_get(met, key, APR_HASH_KEY_STRING);
}

static void a_store_lists_or_says_that_it_cannot(void **state)
{
    (void)state;
    assert_code(&run((sps_op_t){.kind = SPS_OP_LIST, .page.limit = 1})->result,
                store_can(SPS_STORE_LISTS) ? SPS_OK : SPS_E_UNSUPPORTED);
    assert_code(&run((sps_op_t){.kind = SPS_OP_USERS, .page.limit = 1})->result,
                store_can(SPS_STORE_LISTS_USERS) ? SPS_OK : SPS_E_UNSUPPORTED);
}

static void a_walk_meets_every_live_session_whole(void **state)
{
    (void)state;
    need(SPS_STORE_LISTS);
    const sps_change_t *const *made = many_sessions(NULL, SESSIONS);
    const sps_change_t *expired = used_ago(creation(NULL), INTERVAL + 1);
    stored(expired);
    run(delete_op(made[0]->new_id));

    apr_hash_t *met = walk((sps_page_t){.limit = LIMIT}, false);
    assert_null(get(met, expired->new_id));
    assert_null(get(met, made[0]->new_id));
    for (int i = 1; i < SESSIONS; i++) {
        const sps_record_t *record = get(met, made[i]->new_id);
        assert_text(record, "n", apr_itoa(pool, i));
        assert_int_equal(record->created, made[i]->created);
        assert_int_equal(record->last_access, made[i]->last_access);
        assert_int_equal(record->interval, INTERVAL);
    }
}

static void a_prefix_finds_an_id_and_is_no_pattern(void **state)
{
    (void)state;
    need(SPS_STORE_LISTS);
    const char *id = stored(creation(NULL))->id;
    apr_hash_t *met =
        walk((sps_page_t){.prefix = apr_pstrndup(pool, id, SPS_ID_SHOWN), .limit = LIMIT}, false);
    assert_int_equal(apr_hash_count(met), 1);
    assert_non_null(get(met, id));
    for (const char *wildcard = "%_*?["; *wildcard != '\0'; wildcard++) {
        const char *prefix = apr_psprintf(pool, "%c%.7s", *wildcard, id + 1);
        assert_int_equal(
            apr_hash_count(walk((sps_page_t){.prefix = prefix, .limit = LIMIT}, false)), 0);
    }
}

static void a_place_that_the_store_never_gave_does_no_harm(void **state)
{
    static const char *const places[] = {
        "", "' OR ''='", "-1", "1.", "99999999999999999999999", "4000000000.1.1"};

    (void)state;
    need(SPS_STORE_LISTS);
    for (size_t i = 0; i < sizeof places / sizeof *places; i++) {
        const sps_result_t *result =
            &run((sps_op_t){.kind = SPS_OP_LIST, .page = {.after = places[i], .limit = 1}})->result;
        assert_code(result, result->code == SPS_OK ? SPS_OK : SPS_E_INVALID);
    }
}

static void one_users_sessions_can_be_deleted_page_by_page(void **state)
{
    const char *user = new_user();

    (void)state;
    need(SPS_STORE_LISTS | SPS_STORE_FINDS);
    const char *other = stored(creation(apr_pstrcat(pool, "Z", user + 1, NULL)))->id;
    many_sessions(user, SESSIONS);
    assert_int_equal(apr_hash_count(walk((sps_page_t){.principal = user, .limit = LIMIT}, true)),
                     SESSIONS);
    assert_int_equal(find(user)->nelts, 0);
    assert_non_null(load(other));
}

static void users_are_listed_with_their_good_sessions(void **state)
{
    const char *stem = apr_pstrcat(pool, new_user(), " *%", NULL);
    const char *busy = apr_pstrcat(pool, stem, "busy", NULL);

    (void)state;
    need(SPS_STORE_LISTS_USERS);
    for (int i = 0; i < 3 * LIMIT; i++) {
        stored(creation(apr_psprintf(pool, "%s%d", stem, i)));
    }
    stored(creation(apr_pstrcat(pool, "Z", stem + 1, NULL)));
    stored(used_ago(creation(apr_pstrcat(pool, stem, "expired", NULL)), INTERVAL + 1));
    stored(with_mark(creation(apr_pstrcat(pool, stem, "marked", NULL))));
    stored(used_ago(creation(busy), 90));
    const sps_record_t *latest = stored(used_ago(creation(busy), 60));
    stored(with_mark(creation(busy)));

    apr_hash_t *met = walk_users(stem);
    assert_int_equal(apr_hash_count(met), 3 * LIMIT + 1);
    const sps_user_t *user = get(met, busy);
    assert_non_null(user);
    assert_int_equal(user->sessions, 2);
    assert_int_equal(user->last_access, latest->last_access);
    assert_non_null(get(walk_users(NULL), busy));
}

static const struct CMUnitTest tests[] = {
    cmocka_unit_test(a_store_lists_or_says_that_it_cannot),
    cmocka_unit_test(a_walk_meets_every_live_session_whole),
    cmocka_unit_test(a_prefix_finds_an_id_and_is_no_pattern),
    cmocka_unit_test(a_place_that_the_store_never_gave_does_no_harm),
    cmocka_unit_test(one_users_sessions_can_be_deleted_page_by_page),
    cmocka_unit_test(users_are_listed_with_their_good_sessions),
};

const group_t listing = GROUP(tests);
