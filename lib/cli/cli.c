#include "config.h"
#include "cli/cli.h"

#include <errno.h>

#include <apr_strings.h>

#include "base/text.h"
#include "store/plugin.h"
#include "store/registry.h"
#include "store/url.h"

#define READ_SIZE 65536

/* Has a pool of its own, since the repository's threads come here too. */
void sps_cli_complain(const char *format, ...)
{
    apr_pool_t *pool = NULL;
    va_list args;

    if (apr_pool_create_unmanaged(&pool) != APR_SUCCESS) {
        return;
    }
    va_start(args, format);
    const char *message = apr_pvsprintf(pool, format, args);
    va_end(args);
    fprintf(stderr, "spring-session: %s\n", sps_text_printable(message, pool));
    apr_pool_destroy(pool);
}

/* Errors are left out: each comes back as the result of an operation, and is printed then. */
static void log_warning(void *baton, sps_level_t level, const char *message)
{
    (void)baton;
    if (level == SPS_LOG_WARNING) {
        sps_cli_complain("warning: %s", message);
    }
}

static sps_code_t configure(sps_cli_t *cli, sps_result_t *result)
{
    const sps_options_t *options = &cli->options;
    sps_store_config_t *store = &cli->options.store;
    const sps_store_provider_t **provider = &cli->config.provider;
    sps_url_t *url = &store->url;

    store->log.write = log_warning;
    if (sps_url_parse(options->url, url, cli->pool, result) != SPS_OK ||
        (options->password_file != NULL &&
         sps_url_read_password(options->password_file, &url->password, cli->pool, result) !=
             SPS_OK)) {
        return result->code;
    }
    sps_code_t code =
        options->plugin != NULL
            ? sps_plugin_find(options->plugin, url->scheme, provider, cli->pool, result)
            : sps_registry_find(url->scheme, provider, cli->pool, result);
    return code == SPS_OK ? (*provider)->configure(&cli->config.store, store, cli->pool, result)
                          : code;
}

static sps_exit_t store_failed(const sps_cli_t *cli, const sps_result_t *failure)
{
    sps_cli_complain("%s: %s", cli->options.store.url.shown, failure->message);
    return failure->code == SPS_E_UNAVAILABLE || failure->code == SPS_E_TIMEOUT
               ? SPS_EXIT_UNREACHABLE
               : SPS_EXIT_REFUSED;
}

sps_exit_t sps_cli_open(sps_cli_t *cli)
{
    sps_result_t result;
    apr_pool_t *pool = NULL;

    if (cli->options.url == NULL) {
        return sps_cli_fail(SPS_EXIT_USAGE,
                            "no store: give --store URL, or set SPRING_SESSION_STORE");
    }
    cli->config = (sps_repository_config_t){.given = &cli->options.store, .connections = 1};
    if (configure(cli, &result) != SPS_OK) {
        return sps_cli_fail(SPS_EXIT_USAGE, "%s", result.message);
    }
    /* A subpool goes first, so the repository stops before a plug-in is unloaded. */
    apr_pool_create(&pool, cli->pool);
    if (sps_repository_create(&cli->config, &cli->repository, pool, &result) != SPS_OK) {
        return store_failed(cli, &result);
    }
    return SPS_EXIT_OK;
}

sps_exit_t sps_cli_run(sps_cli_t *cli, const sps_op_t *op, sps_reply_t *reply, apr_pool_t *pool)
{
    return sps_failed(sps_repository_run(cli->repository, op, reply, pool))
               ? store_failed(cli, &reply->result)
               : SPS_EXIT_OK;
}

/* Returns an errno. */
static int read_all(FILE *file, sps_buffer_t *buffer)
{
    while (!feof(file)) {
        buffer->size += fread(sps_buffer_reserve(buffer, READ_SIZE), 1, READ_SIZE, file);
        if (ferror(file)) {
            return errno;
        }
        if (buffer->size > SPS_CLI_SIZE_MAX) {
            return EFBIG;
        }
    }
    return 0;
}

sps_exit_t sps_cli_read(sps_cli_t *cli, const char *path, sps_bytes_t *contents)
{
    bool standard = strcmp(path, "-") == 0;
    sps_buffer_t buffer = {.pool = cli->pool};

    FILE *file = standard ? stdin : fopen(path, "rb");
    int error = file != NULL ? read_all(file, &buffer) : errno;
    if (file != NULL && !standard) {
        fclose(file);
    }
    *contents = sps_buffer_bytes(&buffer);
    if (error != 0) {
        return sps_cli_fail(SPS_EXIT_DATA, "cannot read %s: %s", standard ? "standard input" : path,
                            strerror(error));
    }
    return SPS_EXIT_OK;
}
