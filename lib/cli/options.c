#include "config.h"
#include "cli/options.h"

#include <getopt.h>
#include <stdlib.h>
#include <string.h>

#include <apr_strings.h>

#include "base/quantity.h"
#include "base/text.h"

/* Longer than the module's: nobody's page waits for us, and creating tables takes a while. */
#define DEFAULT_TIMEOUT apr_time_from_sec(10)

const char sps_options_help[] =
    "Usage: spring-session [OPTION]... COMMAND\n"
    "Find, inspect and end the sessions in a Spring Session store.\n"
    "\n"
    "Commands:\n"
    "  list --principal NAME    a user's live sessions\n"
    "  show ID                  one session; ID is an id or a cookie, or - to read one\n"
    "  revoke ID                end a session, on every node\n"
    "  revoke --principal NAME  end all of a user's sessions\n"
    "  purge                    delete the sessions that have expired\n"
    "  schema print             the SQL that creates the tables\n"
    "  schema install           create the tables that are missing\n"
    "  schema check             name what is missing or risky in the tables\n"
    "  schema drop              drop the tables, and every session in them\n"
    "  decode FILE              one stored value, raw or in hex, as JSON; - is standard input\n"
    "\n"
    "The store, as httpd is configured:\n"
    "  --store URL              default: the variable SPRING_SESSION_STORE\n"
    "  --password-file PATH     keeps the password out of the URL and the process list\n"
    "  --timeout DURATION       deadline of each operation (10s)\n"
    "  --table NAME             SQL table (SPRING_SESSION)\n"
    "  --query NAME=SQL         replaces one of Spring's queries; may repeat\n"
    "  --namespace NAME         Redis key prefix, Hazelcast map, or name of a memory store\n"
    "  --redis-repository KIND  default or indexed\n"
    "  --serializer KIND        java or json\n"
    "  --plugin FILE            shared object that holds a third-party store\n"
    "\n"
    "Other options:\n"
    "  --json                   print JSON, for programs\n"
    "  --hex                    decode: the input is hex, even if it could be a JSON number\n"
    "  --yes                    schema drop: do not ask first\n"
    "  -h, --help               print this and exit\n"
    "  -V, --version            print the version and exit\n"
    "\n"
    "Exit status: 0 done; 1 no such session, or the schema lacks something; 2 wrong usage;\n"
    "3 unreadable input or unwritable output; 4 the store refused; 5 it could not be reached.\n"
    "\n"
    "Example:\n"
    "  spring-session --store postgresql://app@localhost/app list --principal alice\n";

#define OPTION_HELP 'h'
#define OPTION_VERSION 'V'

/* Those with no letter. */
enum {
    OPTION_STORE = 256,
    OPTION_PASSWORD_FILE,
    OPTION_TIMEOUT,
    OPTION_TABLE,
    OPTION_QUERY,
    OPTION_NAMESPACE,
    OPTION_REDIS_REPOSITORY,
    OPTION_SERIALIZER,
    OPTION_PLUGIN,
    OPTION_PRINCIPAL,
    OPTION_JSON,
    OPTION_HEX,
    OPTION_YES
};

static const struct option known[] = {
    {"store", required_argument, NULL, OPTION_STORE},
    {"password-file", required_argument, NULL, OPTION_PASSWORD_FILE},
    {"timeout", required_argument, NULL, OPTION_TIMEOUT},
    {"table", required_argument, NULL, OPTION_TABLE},
    {"query", required_argument, NULL, OPTION_QUERY},
    {"namespace", required_argument, NULL, OPTION_NAMESPACE},
    {"redis-repository", required_argument, NULL, OPTION_REDIS_REPOSITORY},
    {"serializer", required_argument, NULL, OPTION_SERIALIZER},
    {"plugin", required_argument, NULL, OPTION_PLUGIN},
    {"principal", required_argument, NULL, OPTION_PRINCIPAL},
    {"json", no_argument, NULL, OPTION_JSON},
    {"hex", no_argument, NULL, OPTION_HEX},
    {"yes", no_argument, NULL, OPTION_YES},
    {"help", no_argument, NULL, OPTION_HELP},
    {"version", no_argument, NULL, OPTION_VERSION},
    {NULL, 0, NULL, 0},
};

static sps_code_t read_timeout(const char *text, apr_interval_time_t *timeout, sps_result_t *result)
{
    if (sps_duration_parse(text, timeout, result) == SPS_OK && *timeout <= 0) {
        return sps_fail(result, SPS_E_INVALID, "expected a duration above zero");
    }
    return result->code;
}

static sps_code_t read_either(const char *text, const char *first, const char *second,
                              bool *is_second, sps_result_t *result)
{
    *is_second = sps_keyword_equals(text, second);
    if (!*is_second && !sps_keyword_equals(text, first)) {
        return sps_fail(result, SPS_E_INVALID, "expected %s or %s", first, second);
    }
    return SPS_OK;
}

static sps_code_t read_query(const char *text, apr_table_t *queries, apr_pool_t *pool,
                             sps_result_t *result)
{
    const char *equals = strchr(text, '=');

    if (equals == NULL) {
        return sps_fail(result, SPS_E_INVALID, "expected NAME=SQL");
    }
    apr_table_setn(queries, apr_pstrmemdup(pool, text, (apr_size_t)(equals - text)), equals + 1);
    return SPS_OK;
}

static sps_code_t take(int option, const char *value, sps_options_t *options, apr_pool_t *pool,
                       sps_result_t *result)
{
    sps_store_config_t *store = &options->store;
    bool json = false;

    sps_answer(result, SPS_OK);
    switch (option) {
    case OPTION_STORE:
        options->url = value;
        break;
    case OPTION_PASSWORD_FILE:
        options->password_file = value;
        break;
    case OPTION_TIMEOUT:
        return read_timeout(value, &store->timeout, result);
    case OPTION_TABLE:
        store->table = value;
        break;
    case OPTION_QUERY:
        return read_query(value, store->queries, pool, result);
    case OPTION_NAMESPACE:
        store->name_space = value;
        break;
    case OPTION_REDIS_REPOSITORY:
        return read_either(value, "default", "indexed", &store->redis_indexed, result);
    case OPTION_SERIALIZER:
        read_either(value, "java", "json", &json, result);
        store->serializer = json ? SPS_SERIALIZER_JSON : SPS_SERIALIZER_JAVA;
        break;
    case OPTION_PLUGIN:
        options->plugin = value;
        break;
    default:
        options->principal = value;
    }
    return result->code;
}

static bool *flag_for(int option, sps_options_t *options)
{
    switch (option) {
    case OPTION_JSON:
        return &options->json;
    case OPTION_HEX:
        return &options->hex;
    case OPTION_YES:
        return &options->yes;
    case OPTION_HELP:
        return &options->help;
    case OPTION_VERSION:
        return &options->version;
    default:
        return NULL;
    }
}

/* Names the option without its value, which may hold a password. */
static sps_code_t reject(int option, const char *typed, sps_result_t *result)
{
    int length = (int)strcspn(typed, "=");

    if (option == ':') {
        return sps_fail(result, SPS_E_INVALID, "%.*s needs a value", length, typed);
    }
    if (optopt >= OPTION_STORE || optopt == OPTION_HELP || optopt == OPTION_VERSION) {
        return sps_fail(result, SPS_E_INVALID, "%.*s takes no value", length, typed);
    }
    if (optopt != 0) {
        return sps_fail(result, SPS_E_INVALID, "unknown option -%c", optopt);
    }
    return sps_fail(result, SPS_E_INVALID, "unknown option %.*s", length, typed);
}

/* A variable set from a file keeps that file's carriage return, and perhaps its quotes. */
static const char *clean_url(const char *url, apr_pool_t *pool)
{
    static const char around[] = " \t\r\n\"'";

    if (url == NULL) {
        return NULL;
    }
    url += strspn(url, around);
    apr_size_t size = strlen(url);
    while (size > 0 && strchr(around, url[size - 1]) != NULL) {
        size--;
    }
    return size > 0 ? apr_pstrmemdup(pool, url, size) : NULL;
}

sps_code_t sps_options_parse(int argc, char **argv, sps_options_t *options, apr_pool_t *pool,
                             sps_result_t *result)
{
    /* Looking at a store must not change it: no tables are created, no server is reconfigured. */
    *options = (sps_options_t){.url = getenv("SPRING_SESSION_STORE"),
                               .store = {.timeout = DEFAULT_TIMEOUT,
                                         .initialize = SPS_INITIALIZE_NEVER,
                                         .queries = apr_table_make(pool, 1),
                                         .redis_leave_config = true}};
    int option = 0;
    int index = 0;
    sps_result_t why;

    while ((option = getopt_long(argc, argv, ":hV", known, &index)) != -1) {
        bool *flag = flag_for(option, options);
        if (option == '?' || option == ':') {
            return reject(option, argv[optind - 1], result);
        }
        if (flag != NULL) {
            *flag = true;
        }
        else if (*optarg == '\0') {
            return sps_fail(result, SPS_E_INVALID, "--%s is empty", known[index].name);
        }
        else if (take(option, optarg, options, pool, &why) != SPS_OK) {
            return sps_fail(result, SPS_E_INVALID, "--%s '%.60s': %.300s", known[index].name,
                            optarg, why.message);
        }
    }
    options->url = clean_url(options->url, pool);
    options->words = argv + optind;
    options->word_count = argc - optind;
    return SPS_OK;
}
