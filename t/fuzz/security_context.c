/* The reader of the security context, in both forms, and its writer. */
#include "config.h"
#include "support/fuzz.h"

#include <string.h>

#include "codec/security.h"

static void check_round_trip(const sps_login_t *login, sps_serializer_t serializer,
                             apr_pool_t *pool)
{
    sps_result_t result;
    sps_bytes_t context;
    sps_login_t back;

    if (login->name == NULL || sps_security_write(login, serializer, (sps_security_version_t){0},
                                                  &context, pool, &result) != SPS_OK) {
        return;
    }
    SPS_FUZZ_CHECK(sps_security_read(context, &back, pool, &result) == SPS_OK);
    SPS_FUZZ_CHECK(strcmp(back.name, login->name) == 0);
    SPS_FUZZ_CHECK(back.authorities->nelts == login->authorities->nelts);
    for (int i = 0; i < back.authorities->nelts; i++) {
        SPS_FUZZ_CHECK(strcmp(APR_ARRAY_IDX(back.authorities, i, const char *),
                              APR_ARRAY_IDX(login->authorities, i, const char *)) == 0);
    }
}

void sps_fuzz(sps_bytes_t input, apr_pool_t *pool)
{
    sps_result_t result;
    sps_login_t login;

    if (sps_security_read(input, &login, pool, &result) != SPS_OK) {
        SPS_FUZZ_CHECK(login.name == NULL && login.authorities->nelts == 0);
        return;
    }
    SPS_FUZZ_CHECK(login.name == NULL || login.name[0] != '\0');
    SPS_FUZZ_CHECK((login.name == NULL) == (login.principal_class != NULL));
    SPS_FUZZ_CHECK(!login.unread_authority || sps_login_may_have(&login, "ROLE_BANNED"));
    sps_security_spells(input, "acme/alice", pool);
    check_round_trip(&login, input.size % 2 ? SPS_SERIALIZER_JAVA : SPS_SERIALIZER_JSON, pool);
}
