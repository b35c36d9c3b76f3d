/* Reads the command line, and holds its help. */
#include "config.h"
#include "cli/options.h"

#include <getopt.h>
#include <stdlib.h>
#include <string.h>

#include <apr_strings.h>

#include "base/quantity.h"
#include "base/text.h"
#include "session/id.h"

/* Longer than the module's: nobody's page waits for us, and creating tables takes a while. */
#define DEFAULT_TIMEOUT apr_time_from_sec(10)

/* 128 bits in base64, and longer than the name of any option. */
#define DASHED_ID_MIN 22

const char sps_options_help[] =
    "Usage: spring-session [OPTION]... COMMAND\n"
    "Find, inspect, copy and end the sessions in a Spring Session store.\n"
    "\n"
    "Commands:\n"
    "  users                    who is logged in; --prefix TEXT: names that begin so\n"
    "  list                     every live session; --prefix TEXT: ids that begin so\n"
    "  list --principal NAME    a user's live sessions\n"
    "  show ID                  one session; ID is an id or a cookie, or - to read one\n"
    "  revoke ID                end a session, on every node\n"
    "  revoke --principal NAME  end all of a user's sessions\n"
    "  revoke --all             end every session; asks first\n"
    "  copy --to URL            copy the live sessions to another store\n"
    "  verify                   try every operation on a throwaway session\n"
    "  purge                    delete the sessions that have expired\n"
    "  schema print [VENDOR]    the SQL that creates the tables, for the store or for a vendor\n"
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
    "  --serializer KIND        java, json or plain-json\n"
    "  --plugin FILE            shared object that holds a third-party store\n"
    "\n"
    "The target of copy:\n"
    "  --to-password-file PATH, --to-query NAME=SQL, --to-plugin FILE\n"
    "  --to-table NAME, --to-namespace NAME, --to-redis-repository KIND, --to-serializer KIND\n"
    "                           these four default to the source's\n"
    "\n"
    "Other options:\n"
    "  --json                   print JSON, for programs\n"
    "  --touch-interval TIME    copy: as httpd is configured; 0 if every node is stopped\n"
    "  --hex                    decode: the input is hex, even if it could be a JSON number\n"
    "  --yes                    revoke --all, schema drop: do not ask first\n"
    "  -h, --help               print this and exit\n"
    "  -V, --version            print the version and exit\n"
    "\n"
    "Exit status: 0 done; 1 no such session, or the schema lacks something; 2 wrong usage;\n"
    "3 unreadable input or unwritable output; 4 the store refused; 5 it could not be reached.\n"
    "\n"
    "Example:\n"
    "  spring-session --store postgresql://app@localhost/app list --principal alice\n";

#define OPTION_WORD 1 /* what getopt calls an argument that is no option */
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
    OPTION_PREFIX,
    OPTION_TOUCH_INTERVAL,
    OPTION_ALL,
    OPTION_JSON,
    OPTION_HEX,
    OPTION_YES
};

#define FOR_TARGET 512 /* added to a store's option */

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
    {"to", required_argument, NULL, FOR_TARGET | OPTION_STORE},
    {"to-password-file", required_argument, NULL, FOR_TARGET | OPTION_PASSWORD_FILE},
    {"to-table", required_argument, NULL, FOR_TARGET | OPTION_TABLE},
    {"to-query", required_argument, NULL, FOR_TARGET | OPTION_QUERY},
    {"to-namespace", required_argument, NULL, FOR_TARGET | OPTION_NAMESPACE},
    {"to-redis-repository", required_argument, NULL, FOR_TARGET | OPTION_REDIS_REPOSITORY},
    {"to-serializer", required_argument, NULL, FOR_TARGET | OPTION_SERIALIZER},
    {"to-plugin", required_argument, NULL, FOR_TARGET | OPTION_PLUGIN},
    {"principal", required_argument, NULL, OPTION_PRINCIPAL},
    {"prefix", required_argument, NULL, OPTION_PREFIX},
    {"touch-interval", required_argument, NULL, OPTION_TOUCH_INTERVAL},
    {"all", no_argument, NULL, OPTION_ALL},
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

static sps_code_t read_layout(const char *text, bool *indexed, sps_result_t *result)
{
    *indexed = sps_keyword_equals(text, "indexed");
    return *indexed || sps_keyword_equals(text, "default")
               ? SPS_OK
               : sps_fail(result, SPS_E_INVALID, "expected default or indexed");
}

static sps_code_t read_serializer(const char *text, sps_serializer_t *serializer,
                                  sps_result_t *result)
{
    static const char *const names[] = {[SPS_SERIALIZER_JAVA] = "java",
                                        [SPS_SERIALIZER_JSON] = "json",
                                        [SPS_SERIALIZER_PLAIN_JSON] = "plain-json"};

    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        if (sps_keyword_equals(text, names[i])) {
            *serializer = (sps_serializer_t)i;
            return SPS_OK;
        }
    }
    return sps_fail(result, SPS_E_INVALID, "expected java or json, or plain-json");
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

static sps_code_t take_for_store(int option, const char *value, sps_store_options_t *options,
                                 apr_pool_t *pool, sps_result_t *result)
{
    sps_store_config_t *store = &options->config;

    sps_answer(result, SPS_OK);
    switch (option) {
    case OPTION_STORE:
        options->url = clean_url(value, pool);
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
        return read_layout(value, &store->redis_indexed, result);
    case OPTION_SERIALIZER:
        return read_serializer(value, &store->serializer, result);
    default:
        options->plugin = value;
    }
    return result->code;
}

static bool *flag_for(int option, sps_options_t *options)
{
    switch (option) {
    case OPTION_ALL:
        return &options->all;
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

static sps_code_t take_value(int option, const char *value, sps_options_t *options,
                             apr_pool_t *pool, sps_result_t *result)
{
    switch (option) {
    case OPTION_PRINCIPAL:
        options->principal = value;
        return SPS_OK;
    case OPTION_PREFIX:
        options->prefix = value;
        return SPS_OK;
    case OPTION_TOUCH_INTERVAL:
        return sps_duration_parse(value, &options->touch_interval, result);
    default:
        return take_for_store(option & ~FOR_TARGET, value,
                              option & FOR_TARGET ? &options->target : &options->store, pool,
                              result);
    }
}

/* An option with its value. */
typedef struct given_t {
    const struct option *option;
    const char *value;
} given_t;

static sps_code_t take(const given_t *given, sps_options_t *options, apr_pool_t *pool,
                       sps_result_t *result)
{
    sps_result_t why;

    if (*given->value == '\0') {
        return sps_fail(result, SPS_E_INVALID, "--%s is empty", given->option->name);
    }
    if (take_value(given->option->val, given->value, options, pool, &why) != SPS_OK) {
        return sps_fail(result, SPS_E_INVALID, "--%s '%.60s': %.300s", given->option->name,
                        given->value, why.message);
    }
    return SPS_OK;
}

/* Takes either the options of the target, or all others. */
static sps_code_t take_all(const apr_array_header_t *all, int target, sps_options_t *options,
                           apr_pool_t *pool, sps_result_t *result)
{
    for (int i = 0; i < all->nelts; i++) {
        const given_t *given = &APR_ARRAY_IDX(all, i, given_t);
        if ((given->option->val & FOR_TARGET) == target &&
            take(given, options, pool, result) != SPS_OK) {
            return result->code;
        }
    }
    return SPS_OK;
}

/* getopt, but for an id in base64url, which may begin with a dash. */
static int next_option(int argc, char **argv, int *index)
{
    if (optind < argc && strlen(argv[optind]) >= DASHED_ID_MIN && sps_id_valid(argv[optind])) {
        optarg = argv[optind++];
        return OPTION_WORD;
    }
    return getopt_long(argc, argv, "-:hV", known, index);
}

/* Takes the words and the flags, and pushes a given_t for each other option. */
static sps_code_t scan(int argc, char **argv, sps_options_t *options, apr_array_header_t *given,
                       sps_result_t *result)
{
    int option = 0;
    int index = 0;

    while ((option = next_option(argc, argv, &index)) != -1) {
        bool *flag = flag_for(option, options);
        if (option == '?' || option == ':') {
            return reject(option, argv[optind - 1], result);
        }
        if (option == OPTION_WORD) {
            options->words[options->word_count++] = optarg;
        }
        else if (flag != NULL) {
            *flag = true;
        }
        else {
            APR_ARRAY_PUSH(given, given_t) = (given_t){&known[index], optarg};
        }
    }
    while (optind < argc) {
        options->words[options->word_count++] = argv[optind++];
    }
    return SPS_OK;
}

sps_code_t sps_options_parse(int argc, char **argv, sps_options_t *options, apr_pool_t *pool,
                             sps_result_t *result)
{
    apr_array_header_t *given = apr_array_make(pool, argc, sizeof(given_t));

    /* Looking at a store must not change it: no tables are created, no server is reconfigured. */
    *options = (sps_options_t){.store = {.url = clean_url(getenv("SPRING_SESSION_STORE"), pool),
                                         .config = {.timeout = DEFAULT_TIMEOUT,
                                                    .initialize = SPS_INITIALIZE_NEVER,
                                                    .queries = apr_table_make(pool, 1),
                                                    .redis_leave_config = true}},
                               .touch_interval = -1,
                               .words = apr_pcalloc(pool, ((size_t)argc + 1) * sizeof(char *))};
    if (scan(argc, argv, options, given, result) != SPS_OK ||
        take_all(given, 0, options, pool, result) != SPS_OK) {
        return result->code;
    }
    options->target.config = options->store.config;
    options->target.config.queries = apr_table_make(pool, 1);
    return take_all(given, FOR_TARGET, options, pool, result);
}
