/* Spring-Session-Set, Spring-Session-Control and Spring-Session-Login. */
#include "config.h"
#include "support/fuzz.h"

#include "session/commands.h"

typedef sps_code_t parser_t(sps_commands_t *, const char *, apr_pool_t *, sps_result_t *);

void sps_fuzz(sps_bytes_t input, apr_pool_t *pool)
{
    parser_t *const parsers[] = {sps_commands_parse_set, sps_commands_parse_control,
                                 sps_commands_parse_login};
    const char *header = sps_fuzz_text(input, pool);
    sps_commands_t commands = {0};

    /* Each twice, since a header may repeat. */
    for (int i = 0; i < 6; i++) {
        sps_result_t result = {0};
        sps_code_t code = parsers[i % 3](&commands, header, pool, &result);
        SPS_FUZZ_CHECK(code == SPS_OK || (sps_failed(code) && result.message[0] != '\0'));
    }
    SPS_FUZZ_CHECK(commands.set == NULL || json_is_object(commands.set));
    SPS_FUZZ_CHECK(commands.login == NULL ||
                   (commands.login->name[0] != '\0' && commands.login->authorities != NULL));
}
