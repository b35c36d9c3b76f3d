/* A lease is the text "END HOLDER": a time in milliseconds, and a random id. */
#include "config.h"
#include "daemon/apps/lease.h"

#include <apr_strings.h>

#include "base/text.h"
#include "codec/value.h"
#include "daemon/apps/packed.h"
#include "session/id.h"

#define LEASE SPS_PHP_PREFIX "lock"

static const char *stored_lease(const sps_session_t *session, apr_pool_t *pool)
{
    sps_bytes_t stored = sps_session_get(session, LEASE);
    const char *lease = NULL;
    sps_result_t ignored;

    return stored.data != NULL && sps_value_read_string(stored, &lease, pool, &ignored) == SPS_OK
               ? lease
               : NULL;
}

/* What is not UTF-8 was never a lease, and gives bytes that no lease has. */
static sps_bytes_t encode(const char *lease, sps_serializer_t serializer, apr_pool_t *pool)
{
    sps_bytes_t value = {(const unsigned char *)"?", 1};
    sps_result_t ignored;

    sps_value_encode_string(lease, strlen(lease), serializer, &value, pool, &ignored);
    return value;
}

static void expect(sps_commands_t *commands, sps_bytes_t stored)
{
    commands->expected = apr_array_make(commands->encoded->pool, 1, sizeof(sps_attribute_t));
    APR_ARRAY_PUSH(commands->expected, sps_attribute_t) = (sps_attribute_t){LEASE, stored};
}

sps_code_t sps_lease_take(sps_commands_t *commands, const sps_session_t *session, int64_t seconds,
                          sps_serializer_t serializer, const char **lease, sps_result_t *result)
{
    apr_pool_t *pool = commands->encoded->pool;
    const char *other = session != NULL ? stored_lease(session, pool) : NULL;
    const char *holder = NULL;

    if (other != NULL && apr_atoi64(other) > sps_now_ms()) {
        return sps_fail(result, SPS_E_CONFLICT, "another request holds the session's lock");
    }
    if (sps_id_generate(&holder, pool, result) != SPS_OK) {
        return result->code;
    }
    if (session != NULL) {
        expect(commands, sps_session_get(session, LEASE));
    }
    *lease = apr_psprintf(pool, "%" APR_INT64_T_FMT " %s", sps_now_ms() + seconds * 1000, holder);
    APR_ARRAY_PUSH(commands->encoded, sps_attribute_t) =
        (sps_attribute_t){LEASE, encode(*lease, serializer, pool)};
    return SPS_OK;
}

void sps_lease_require(sps_commands_t *commands, const char *lease, sps_serializer_t serializer)
{
    expect(commands, encode(lease, serializer, commands->encoded->pool));
}

void sps_lease_end(sps_commands_t *commands)
{
    APR_ARRAY_PUSH(commands->encoded, sps_attribute_t) = (sps_attribute_t){.name = LEASE};
}

bool sps_lease_is_held(const sps_session_t *session, const char *lease, apr_pool_t *pool)
{
    return lease != NULL && sps_text_same(stored_lease(session, pool), lease);
}
