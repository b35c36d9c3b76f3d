/* What a script sends the daemon: a call, and $_SESSION as PHP serializes it. The first byte
 * chooses the format and the serializer. */
#include "config.h"
#include "support/fuzz.h"

#include "daemon/apps/protocol.h"
#include "daemon/apps/ticket.h"
#include "daemon/apps/variables.h"

static void read_as_call(sps_bytes_t input, apr_pool_t *pool)
{
    sps_ticket_secret_t secret = {{0}};
    sps_reader_t reader = {.at = input.data, .left = input.size};
    sps_briefing_t briefing;
    sps_ticket_t ticket;
    sps_call_t call;

    sps_call_get(&reader, &call);
    sps_briefing_decode(sps_fuzz_text(input, pool), &briefing, pool);
    SPS_FUZZ_CHECK(!sps_ticket_verify(input, &secret, &ticket, pool));
}

/* False if it is refused. */
static bool store(sps_variables_t *variables, sps_session_t *session, sps_bytes_t before,
                  sps_bytes_t after)
{
    sps_result_t result;

    variables->packer.changes = apr_array_make(variables->pool, 4, sizeof(sps_attribute_t));
    if (sps_variables_write(variables, before, after, &result) != SPS_OK) {
        return false;
    }
    for (int i = 0; i < variables->packer.changes->nelts; i++) {
        const sps_attribute_t *change =
            &APR_ARRAY_IDX(variables->packer.changes, i, sps_attribute_t);
        SPS_FUZZ_CHECK(!sps_attribute_reserved(change->name) ||
                       strncmp(change->name, SPS_PACKED_PREFIX, sizeof SPS_PACKED_PREFIX - 1) ==
                           0 ||
                       strcmp(change->name, SPS_PHP_PREFIX "order") == 0);
        if (sps_session_set(session, change->name, change->value, &result) != SPS_OK) {
            return false;
        }
    }
    return true;
}

void sps_fuzz(sps_bytes_t input, apr_pool_t *pool)
{
    sps_session_rules_t rules = SPS_SESSION_RULES_DEFAULT;
    sps_session_t *session = NULL;
    sps_bytes_t read = {0};
    sps_result_t result;

    read_as_call(input, pool);
    if (input.size == 0 || sps_session_create(&rules, 60, &session, pool, &result) != SPS_OK) {
        return;
    }
    sps_variables_t variables = {
        .packer = {.session = session, .serializer = input.data[0] / 4 % 2},
        .format = input.data[0] % 4,
        .shared = input.data[0] / 8 % 2,
        .pool = pool};
    if (!store(&variables, session, read, (sps_bytes_t){input.data + 1, input.size - 1}) ||
        sps_variables_read(&variables, &read, &result) != SPS_OK) {
        return;
    }
    /* What was stored can be taken apart again, and removed whole. */
    SPS_FUZZ_CHECK(store(&variables, session, read, (sps_bytes_t){0}));
    SPS_FUZZ_CHECK(sps_variables_read(&variables, &read, &result) == SPS_OK && read.size == 0);
}
