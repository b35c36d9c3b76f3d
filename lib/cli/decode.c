/* The decode command. */
#include "config.h"

#include "cli/commands.h"
#include "cli/input.h"
#include "cli/pasted.h"
#include "codec/value.h"

static sps_code_t render(const sps_cli_t *cli, sps_bytes_t value, sps_buffer_t *json,
                         sps_result_t *result)
{
    return sps_attribute_render("", value, cli->options.store.config.serializer, SPS_CLI_SIZE_MAX,
                                json, result);
}

/* `mysql --raw` and `redis-cli --raw` end a value with a newline, but so may the value itself. */
static sps_code_t render_stream(const sps_cli_t *cli, sps_bytes_t input, sps_buffer_t *json,
                                sps_result_t *result)
{
    sps_result_t ignored;

    if (render(cli, input, json, result) == SPS_OK) {
        return SPS_OK;
    }
    for (int i = 0; i < 2 && input.data[input.size - 1] == (i == 0 ? '\n' : '\r'); i++) {
        input.size--;
        if (render(cli, input, json, &ignored) == SPS_OK) {
            return SPS_OK;
        }
    }
    return result->code;
}

static sps_code_t render_text(const sps_cli_t *cli, sps_bytes_t text, sps_buffer_t *json,
                              sps_result_t *result)
{
    sps_result_t as_json;
    sps_bytes_t value;

    if (strspn((const char *)text.data, " \t\r\n") == text.size) {
        return sps_fail(result, SPS_E_INVALID, "it is empty");
    }
    if (!cli->options.hex && render(cli, text, json, &as_json) == SPS_OK) {
        return SPS_OK;
    }
    sps_code_t code = sps_pasted_value(text, &value, cli->pool, result);
    if (code != SPS_ABSENT) {
        return code == SPS_OK ? render(cli, value, json, result) : code;
    }
    if (cli->options.hex) {
        return sps_fail(result, SPS_E_INVALID, "it holds no hex");
    }
    return sps_fail(result, SPS_E_INVALID, "it is not hex, and as it stands: %.400s",
                    as_json.message);
}

sps_exit_t sps_cli_decode(sps_cli_t *cli, const char *argument)
{
    sps_buffer_t json = {.pool = cli->pool};
    sps_result_t result;
    sps_bytes_t input;

    if (sps_cli_read(argument, &input, cli->pool) != SPS_EXIT_OK) {
        return SPS_EXIT_DATA;
    }
    bool stream = !cli->options.hex && input.size > 2 && memcmp(input.data, "\xAC\xED", 2) == 0;
    sps_code_t code = stream ? render_stream(cli, input, &json, &result)
                             : render_text(cli, sps_pasted_text(input, cli->pool), &json, &result);
    if (code != SPS_OK) {
        return sps_cli_fail(SPS_EXIT_DATA, "cannot decode %s: %s",
                            strcmp(argument, "-") == 0 ? "standard input" : argument,
                            result.message);
    }
    puts(sps_buffer_text(&json));
    return SPS_EXIT_OK;
}
