/* Stored values that ask for far more than they hold. The process's memory and processor time are
 * capped, so a reader that obliges them dies. */
#include "config.h"
#include "unit.h"

#include <sys/resource.h>

#include "codec/java.h"
#include "codec/security.h"
#include "codec/value.h"

#define LIMIT ((apr_size_t)16 << 20)
#define ADD(out, literal) sps_buffer_add(out, literal, sizeof(literal) - 1)

#define OBJECT_ARRAY_CLASS \
    "\x72\0\x13[Ljava.lang.Object;\x90\xCE\x58\x9F\x10\x73\x29\x6C\2\0\0\x78\x70"
#define SAME_CLASS "\x71\0\x7E\0\0"

static apr_pool_t *pool;
static sps_result_t result;

static sps_buffer_t stream(void)
{
    sps_buffer_t out = {.pool = pool};

    ADD(&out, "\xAC\xED\0\5");
    return out;
}

static sps_code_t render(sps_buffer_t value)
{
    sps_buffer_t out = {.pool = pool};
    sps_login_t login;

    assert_true(sps_failed(sps_security_read(sps_buffer_bytes(&value), &login, pool, &result)));
    sps_code_t code = sps_value_render(sps_buffer_bytes(&value), LIMIT, &out, &result);
    assert_true(code == SPS_OK || out.size == 0);
    apr_pool_clear(pool);
    return code;
}

/* Arrays within arrays, each with `width` elements: the next, and then references to that. */
static sps_buffer_t nested_arrays(int depth, int width)
{
    sps_buffer_t out = stream();

    ADD(&out, "\x75" OBJECT_ARRAY_CLASS);
    for (int level = 1; level < depth; level++) {
        sps_java_add_number(&out, (uint64_t)width, 4);
        ADD(&out, "\x75" SAME_CLASS);
    }
    sps_java_add_number(&out, 0, 4);
    for (int level = depth; level > 1; level--) {
        for (int i = 1; i < width; i++) {
            sps_buffer_add_byte(&out, SPS_TC_REFERENCE);
            sps_java_add_number(&out, SPS_JAVA_FIRST_HANDLE + (uint64_t)level, 4);
        }
    }
    return out;
}

static void a_huge_declared_length_is_refused(void **state)
{
    sps_buffer_t value = stream();

    (void)state;
    ADD(&value, "\x7C\x7F\xFF\xFF\xFF\xFF\xFF\xFF\xFFx");
    assert_int_equal(render(value), SPS_E_INVALID);

    value = stream();
    ADD(&value, "\x75" OBJECT_ARRAY_CLASS "\x7F\xFF\xFF\xFF\x70");
    assert_int_equal(render(value), SPS_E_INVALID);

    value = stream();
    ADD(&value, "\x75\x72\0\2[J\x78\x20\x04\xB5\x12\xB1\x75\x93\2\0\0\x78\x70\x7F\xFF\xFF\xFF");
    assert_int_equal(render(value), SPS_E_INVALID);
}

static void deep_nesting_is_refused(void **state)
{
    (void)state;
    assert_int_equal(render(nested_arrays(SPS_NESTING_MAX, 1)), SPS_OK);
    assert_int_equal(render(nested_arrays(SPS_NESTING_MAX + 1, 1)), SPS_E_TOO_LARGE);
    assert_int_equal(render(nested_arrays(100000, 1)), SPS_E_TOO_LARGE);

    sps_buffer_t json = {.pool = pool};
    for (int i = 0; i < 1000000; i++) {
        sps_buffer_add_byte(&json, '[');
    }
    assert_int_equal(render(json), SPS_E_TOO_LARGE);
}

static void expansion_through_references_is_refused(void **state)
{
    (void)state;
    assert_int_equal(render(nested_arrays(4, 10)), SPS_OK);
    assert_int_equal(render(nested_arrays(100, 10)), SPS_E_TOO_LARGE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_huge_declared_length_is_refused),
        cmocka_unit_test(deep_nesting_is_refused),
        cmocka_unit_test(expansion_through_references_is_refused),
    };

#ifndef __SANITIZE_ADDRESS__ /* which reserves terabytes */
    setrlimit(RLIMIT_DATA, &(struct rlimit){16 * LIMIT, 16 * LIMIT});
#endif
    setrlimit(RLIMIT_CPU, &(struct rlimit){20, 20});
    pool = unit_start();
    return unit_end(cmocka_run_group_tests(tests, NULL, NULL));
}
