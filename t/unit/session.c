/* A session and its change set, with no store. */
#include "config.h"
#include "unit.h"

#include <apr_base64.h>
#include <apr_lib.h>

#include "session/commands.h"
#include "session/export.h"
#include "session/id.h"

#define ID "0b9a3c1e-7f52-4d68-9e14-5a6b7c8d9e0f"

static const sps_session_rules_t rules = SPS_SESSION_RULES_DEFAULT;
static apr_pool_t *pool;
static sps_result_t result;

static sps_code_t set(sps_session_t *session, const char *json)
{
    sps_commands_t commands = {0};

    assert_int_equal(sps_commands_parse_set(&commands, json, pool, &result), SPS_OK);
    return sps_session_set_all(session, commands.set, &result);
}

static sps_session_t *stored_with(const char *json)
{
    sps_session_t *session = NULL;

    assert_int_equal(sps_session_create(&rules, 1800, &session, pool, &result), SPS_OK);
    assert_int_equal(set(session, json), SPS_OK);
    sps_session_saved(session);
    return session;
}

static void a_change_holds_only_what_changed(void **state)
{
    sps_session_t *session = stored_with("{\"a\":1,\"b\":2,\"c\":3}");
    sps_change_t change;

    (void)state;
    assert_int_equal(set(session, "{\"never\":null}"), SPS_OK);
    assert_false(sps_session_change(session, &change));

    assert_int_equal(set(session, "{\"a\":\"rob\",\"c\":null}"), SPS_OK);
    assert_true(sps_session_change(session, &change));
    const sps_attribute_t *changed = (const sps_attribute_t *)change.attributes->elts;
    assert_int_equal(change.attributes->nelts, 2);
    assert_memory_equal(changed[0].value.data, "\xAC\xED\0\5t\0\3rob", 10);
    assert_string_equal(changed[1].name, "c");
    assert_null(changed[1].value.data);
    assert_false(change.new_id != NULL || change.set_interval || change.set_principal);
}

static void a_copy_leaves_the_original_alone(void **state)
{
    sps_session_t *session = stored_with("{\"a\":1}");
    sps_change_t change;

    (void)state;
    assert_int_equal(set(sps_session_copy(session), "{\"a\":null,\"b\":2}"), SPS_OK);
    assert_false(sps_session_change(session, &change));
    assert_string_equal(sps_session_export(session, NULL, 100, false, pool).attributes,
                        "{\"a\":1}");
}

static void a_login_changes_both_ids(void **state)
{
    sps_session_t *session = stored_with("{}");
    sps_login_t login = {.name = "alice",
                         .authorities = apr_array_make(pool, 0, sizeof(const char *))};
    sps_change_t change;

    (void)state;
    assert_null(sps_session_user(session));
    assert_int_equal(sps_session_log_in(session, &login, 0, SPS_CAP_REFUSE, &result), SPS_OK);
    assert_true(sps_session_change(session, &change));
    assert_string_not_equal(change.new_id, change.id);
    assert_string_not_equal(change.new_primary_id, change.primary_id);
    assert_string_equal(change.principal, "alice");
    assert_null(change.old_principal);
    assert_string_equal(sps_session_user(session)->name, "alice");
}

static void an_export_leaves_out_whole_values(void **state)
{
    sps_session_t *session =
        stored_with("{\"big\":\"0123456789012345678901234567890\",\"a\":\"b\"}");
    sps_export_t export = sps_session_export(session, NULL, 30, false, pool);

    (void)state;
    assert_string_equal(export.attributes, "{\"a\":\"b\"}");
    assert_string_equal(export.omitted, "[\"big\"]");
}

static const char *exported(sps_session_t *session)
{
    return sps_session_export(session, NULL, 10000, false, pool).attributes;
}

static void an_export_is_ordered_by_size_and_then_by_name(void **state)
{
    (void)state;
    for (int count = 1; count < 41; count++) {
        sps_session_t *session = stored_with("{}");
        const char *expected = "";
        for (int i = 0; i < 41; i++) {
            int shuffled = i * 17 % 41;
            const char *name = apr_psprintf(pool, "%c%d", 'z' - shuffled / 2, shuffled % 2);
            const char *text = apr_psprintf(pool, "%0*d", shuffled / 2 + 1, 0);
            if (shuffled < count) {
                assert_int_equal(sps_session_set_text(session, name, text, &result), SPS_OK);
            }
        }
        for (int i = 0; i < count; i++) {
            expected = apr_psprintf(pool, "%s%c\"%c%d\":\"%0*d\"", expected, i == 0 ? '{' : ',',
                                    'z' - i / 2, i % 2, i / 2 + 1, 0);
        }
        assert_string_equal(exported(session), apr_pstrcat(pool, expected, "}", NULL));
    }
}

/* Plain text is scanned many bytes at a time. */
static void an_export_escapes_a_character_wherever_it_stands(void **state)
{
    static const char *const cases[][2] = {
        {"\x01", "\\u0001"}, {"\n", "\\n"},       {"\x1F", "\\u001f"},
        {" ", " "},          {"\"", "\\\""},      {"\\", "\\\\"},
        {"~", "~"},          {"\x7F", "\\u007f"}, {"\xC3\xA9", "\\u00e9"}};
    static const char plain[] = "0123456789012345678901234567890123456789";

    (void)state;
    for (size_t i = 0; i < COUNT(cases); i++) {
        for (int at = 0; at < (int)sizeof plain; at++) {
            sps_session_t *session = stored_with("{}");
            const char *text = apr_psprintf(pool, "%.*s%s%s", at, plain, cases[i][0], plain + at);
            assert_int_equal(sps_session_set_text(session, "a", text, &result), SPS_OK);
            assert_string_equal(exported(session), apr_psprintf(pool, "{\"a\":\"%.*s%s%s\"}", at,
                                                                plain, cases[i][1], plain + at));
        }
    }
}

static void ids_are_random_uuids(void **state)
{
    const char *one = NULL;
    const char *other = NULL;

    (void)state;
    assert_int_equal(sps_id_generate(&one, pool, &result), SPS_OK);
    assert_int_equal(sps_id_generate(&other, pool, &result), SPS_OK);
    assert_string_not_equal(one, other);
    assert_int_equal(strspn(one, "0123456789abcdef-"), SPS_ID_LENGTH);
    assert_int_equal(one[14], '4');
    assert_non_null(strchr("89ab", one[19]));
}

static void a_uuid_has_only_hex_digits_and_four_dashes(void **state)
{
    (void)state;
    for (int at = 0; at < SPS_ID_LENGTH; at++) {
        for (int byte = 0; byte < 256; byte++) {
            char id[] = ID;
            char cookie[SPS_ID_LENGTH * 2];
            bool valid = id[at] == '-' ? byte == '-' : apr_isxdigit(byte);
            id[at] = (char)byte;
            apr_base64_encode(cookie, id, SPS_ID_LENGTH);
            const char *forms[] = {sps_id_decode(id, SPS_ID_LENGTH, pool),
                                   sps_id_decode(cookie, strlen(cookie), pool)};
            for (int i = 0; i < 2; i++) {
                assert_string_equal(forms[i] != NULL && sps_id_is_uuid(forms[i]) ? forms[i]
                                                                                 : "none",
                                    valid ? id : "none");
            }
        }
    }
}

static void a_cookie_with_a_stray_character_is_not_that_id(void **state)
{
    static const char strays[] = {'\0', ' ', '%', '-', '.', '=', '_', '\x80'};
    const char *cookie = sps_id_encode(ID, NULL, true, pool);
    apr_size_t size = strlen(cookie);

    (void)state;
    for (apr_size_t at = 0; at < size; at++) {
        for (apr_size_t i = 0; i < sizeof strays; i++) {
            char *spoilt = apr_pmemdup(pool, cookie, size);
            spoilt[at] = strays[i];
            const char *id = sps_id_decode(spoilt, size, pool);
            /* With some of them it is an id of another shape. */
            assert_true(id == NULL || (strchr("-._=", strays[i]) != NULL && !sps_id_is_uuid(id)));
        }
    }
}

static void ids_of_other_generators_are_read(void **state)
{
    static const char *const ids[] = {"5f3b1c0d9e8a7f6b5c4d3e2f1a0b9c8d",
                                      "01ARZ3NDEKTSV4RRFFQ69G5FAV",
                                      "Zk3-9_Qw8LmN0pRs7TuVxYz1AbCdEfGhIjKl2345678",
                                      "Zk3a9bQw8LmN0pRs7TuVxYz1AbCdEfGhIjKl2345678"};
    (void)state;
    for (size_t i = 0; i < sizeof ids / sizeof *ids; i++) {
        const char *padded = apr_psprintf(pool, "%-36s", ids[i]);
        const char *forms[] = {ids[i], sps_id_encode(ids[i], "node1", false, pool),
                               sps_id_encode(ids[i], NULL, true, pool),
                               sps_id_encode(padded, NULL, true, pool),
                               sps_id_encode(padded, "node1", true, pool)};
        for (size_t j = 0; j < sizeof forms / sizeof *forms; j++) {
            assert_string_equal(sps_id_decode(forms[j], strlen(forms[j]), pool), ids[i]);
        }
    }
    assert_null(sps_id_decode("fifteen-letters", 15, pool));
    assert_null(sps_id_decode(apr_psprintf(pool, "-%0128d", 0), SPS_ID_MAX + 1, pool));
}

static void a_cookie_gives_at_most_four_ids(void **state)
{
    const char *header = apr_pstrcat(pool, "SESSION=junk; XSESSION=x; SESSION=" ID "; SESSION=",
                                     sps_id_encode(ID, "node2", true, pool), NULL);

    (void)state;
    assert_int_equal(sps_id_candidates(header, "SESSION", pool).count, 1);
    for (int i = 0; i < 6; i++) {
        header = apr_psprintf(pool, "%s; SESSION=%.35s%d", header, ID, i);
    }
    sps_candidates_t found = sps_id_candidates(header, "SESSION", pool);
    assert_int_equal(found.count, 4);
    assert_string_equal(found.ids[0], ID);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_change_holds_only_what_changed),
        cmocka_unit_test(a_copy_leaves_the_original_alone),
        cmocka_unit_test(a_login_changes_both_ids),
        cmocka_unit_test(an_export_leaves_out_whole_values),
        cmocka_unit_test(an_export_is_ordered_by_size_and_then_by_name),
        cmocka_unit_test(an_export_escapes_a_character_wherever_it_stands),
        cmocka_unit_test(ids_are_random_uuids),
        cmocka_unit_test(a_uuid_has_only_hex_digits_and_four_dashes),
        cmocka_unit_test(a_cookie_with_a_stray_character_is_not_that_id),
        cmocka_unit_test(ids_of_other_generators_are_read),
        cmocka_unit_test(a_cookie_gives_at_most_four_ids),
    };

    pool = unit_start();
    return unit_end(cmocka_run_group_tests(tests, NULL, NULL));
}
