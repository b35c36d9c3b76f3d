/* What people type into a configuration: durations, sizes, keywords and URLs. */
#include "config.h"
#include "unit.h"

#include "base/quantity.h"
#include "base/text.h"
#include "store/url.h"

static apr_pool_t *pool;
static sps_result_t result;

static void durations_read_as_in_spring_boot(void **state)
{
    static const struct {
        const char *text;
        int64_t ms;
    } good[] = {{"1800", 1800000}, {"30m", 1800000},     {"500ms", 500},    {"PT30M", 1800000},
                {"pt1.5s", 1500},  {"P1DT2H", 93600000}, {"2D", 172800000}, {"-1", -1000}};
    static const char *const bad[] = {"", "m", "30 minutes", "1.5h", "PT", "P1W", "9999999999999d"};
    apr_interval_time_t value = 0;

    (void)state;
    for (size_t i = 0; i < COUNT(good); i++) {
        assert_int_equal(sps_duration_parse(good[i].text, &value, &result), SPS_OK);
        assert_int_equal(value, good[i].ms * 1000);
    }
    for (size_t i = 0; i < COUNT(bad); i++) {
        assert_int_equal(sps_duration_parse(bad[i], &value, &result), SPS_E_INVALID);
    }
}

static void numbers_are_read_whole_or_not_at_all(void **state)
{
    static const char *const bad[] = {"", "4x", "1.5", "0", "11", "99999999999999999999"};
    apr_size_t size = 0;
    int64_t number = 0;

    (void)state;
    for (size_t i = 0; i < COUNT(bad); i++) {
        assert_int_equal(sps_integer_parse(bad[i], 1, 10, &number, &result), SPS_E_INVALID);
    }
    assert_int_equal(sps_size_parse("16MiB", &size, &result), SPS_OK);
    assert_int_equal(size, 16 << 20);
    assert_int_equal(sps_size_parse("2kb", &size, &result), SPS_OK);
    assert_int_equal(size, 2048);
    assert_int_equal(sps_size_parse("2 bananas", &size, &result), SPS_E_INVALID);
}

static void text_is_counted_and_made_safe(void **state)
{
    (void)state;
    assert_true(sps_keyword_equals("EVICT_OLDEST", "evict-oldest"));
    assert_false(sps_keyword_equals("evict", "evict-oldest"));
    assert_int_equal(sps_utf8_length("\xC3\xA9\xF0\x9F\x98\x80", 6), 2);
    assert_int_equal(sps_utf8_length("\xC0\x80", 2), -1);     /* overlong */
    assert_int_equal(sps_utf8_length("\xED\xA0\x80", 3), -1); /* a surrogate */
    assert_null(strpbrk(sps_text_printable("a\x1B[2J\r\n\xFF", pool), "\x1B\r\n\xFF"));
    assert_string_equal(sps_text_printable("zo\xC3\xAB", pool), "zo\xC3\xAB");
}

static const sps_host_t *host(const sps_url_t *url, int index)
{
    return &APR_ARRAY_IDX(url->hosts, index, sps_host_t);
}

static void a_url_comes_apart(void **state)
{
    sps_url_t url;

    (void)state;
    assert_int_equal(
        sps_url_parse("PostgreSQL://a%40b:p%2F=@w@[::1]:5433,db/my%20app?sslmode=require", &url,
                      pool, &result),
        SPS_OK);
    assert_string_equal(url.user, "a@b");
    assert_string_equal(url.password, "p/=@w");
    assert_string_equal(host(&url, 0)->name, "::1");
    assert_int_equal(host(&url, 0)->port, 5433);
    assert_int_equal(host(&url, 1)->port, 0);
    assert_string_equal(apr_table_get(url.parameters, "sslmode"), "require");
    assert_string_equal(url.shown, "postgresql://[::1]:5433,db/my app");

    assert_int_equal(sps_url_parse("spring.datasource.url=jdbc:mariadb://db/app?user=u&password=p",
                                   &url, pool, &result),
                     SPS_OK);
    assert_true(url.jdbc);
    assert_string_equal(url.password, "p");
    assert_string_equal(url.shown, "mariadb://db/app");
}

static void a_bad_url_is_not_repeated(void **state)
{
    static const char *const bad[] = {"hunter2",
                                      "pg://u:hunter2/x@db/app",
                                      "pg://u:hunter2%@db",
                                      "pg://u:hunter2@db:0",
                                      "pg://u:hunter2@[::1",
                                      "pg:/u:hunter2@db",
                                      "pg://db;password=hunter2",
                                      "pg://db/app&password=hunter2"};
    sps_url_t url;

    (void)state;
    for (size_t i = 0; i < COUNT(bad); i++) {
        assert_int_equal(sps_url_parse(bad[i], &url, pool, &result), SPS_E_INVALID);
        assert_null(strstr(result.message, "hunter2"));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(durations_read_as_in_spring_boot),
        cmocka_unit_test(numbers_are_read_whole_or_not_at_all),
        cmocka_unit_test(text_is_counted_and_made_safe),
        cmocka_unit_test(a_url_comes_apart),
        cmocka_unit_test(a_bad_url_is_not_repeated),
    };

    pool = unit_start();
    return unit_end(cmocka_run_group_tests(tests, NULL, NULL));
}
