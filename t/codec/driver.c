/* Lets the Java programs in t/java/codec call the codec. A request is a line "COMMAND SERIALIZER
 * HEX HEX", and its answer "ok HEX" or "failed MESSAGE". */
#include "config.h"

#include <stdlib.h>

#include <apr_escape.h>
#include <apr_general.h>
#include <apr_strings.h>

#include "codec/csrf.h"
#include "codec/jdk.h"
#include "codec/saved_request.h"
#include "codec/security.h"
#include "codec/value.h"

typedef struct request_t {
    sps_bytes_t first;
    sps_bytes_t second;
    sps_serializer_t serializer;
    apr_pool_t *pool;
    sps_buffer_t answer;
    sps_result_t result;
} request_t;

static json_t *parse(sps_bytes_t text)
{
    return json_loadb((const char *)text.data, text.size, JSON_DECODE_ANY | JSON_ALLOW_NUL, NULL);
}

static char *text_of(const request_t *request, sps_bytes_t bytes)
{
    return apr_pstrmemdup(request->pool, (const char *)bytes.data, bytes.size);
}

/* The second argument, such as "6.2 webflux". */
static sps_security_version_t version_of(request_t *request)
{
    sps_security_version_t version = {0};
    char *stack = text_of(request, request->second);
    const char *number = strsep(&stack, " ");

    if (number != NULL) {
        sps_security_version_parse(number, stack, &version, &request->result);
    }
    return version;
}

static void answer_text(request_t *request, const char *text)
{
    sps_buffer_add_text(&request->answer, text != NULL ? text : "");
}

static void answer_flag(request_t *request, bool flag)
{
    sps_answer(&request->result, SPS_OK);
    answer_text(request, flag ? "true" : "false");
}

static void render(request_t *request)
{
    sps_attribute_render("", request->first, request->serializer, APR_SIZE_MAX, &request->answer,
                         &request->result);
}

static void rewrite(request_t *request)
{
    sps_java_list_t contents;

    if (sps_java_read_all(request->first, &contents, request->pool, &request->result) == SPS_OK) {
        sps_java_write_all(contents, APR_SIZE_MAX, &request->answer, &request->result);
    }
}

static void split_and_splice(request_t *request)
{
    sps_jdk_builder_t builder = {.pool = request->pool};
    sps_result_t *result = &request->result;
    const sps_java_node_t *node;
    sps_jdk_collection_t items;

    if (sps_java_read(request->first, &node, request->pool, result) != SPS_OK ||
        !sps_jdk_collection(node, &items)) {
        return;
    }
    sps_java_node_t *list = sps_jdk_list_new(&builder, items.count);
    for (uint32_t i = 0; i < items.count; i++) {
        sps_buffer_t alone = {.pool = request->pool};
        if (sps_java_write(sps_jdk_item(&items, i), APR_SIZE_MAX, &alone, result) != SPS_OK ||
            sps_java_read(sps_buffer_bytes(&alone), &node, request->pool, result) != SPS_OK) {
            return;
        }
        sps_jdk_add(&builder, list, node);
    }
    sps_java_write(list, APR_SIZE_MAX, &request->answer, result);
}

static void encode(request_t *request)
{
    json_t *json = parse(request->first);
    sps_bytes_t value = {0};

    if (json != NULL) {
        sps_value_encode(json, request->second, request->serializer, &value, request->pool,
                         &request->result);
    }
    sps_buffer_add(&request->answer, value.data, value.size);
    json_decref(json);
}

static void read_login(request_t *request)
{
    sps_buffer_t *out = &request->answer;
    sps_login_t login;

    if (sps_security_read(request->first, &login, request->pool, &request->result) != SPS_OK) {
        sps_buffer_add_text(out, "null");
        return;
    }
    sps_buffer_add_text(out, login.name != NULL ? "[" : "[null");
    if (login.name != NULL) {
        sps_json_add_string(out, login.name, strlen(login.name));
    }
    for (int i = 0; i < login.authorities->nelts; i++) {
        const char *authority = APR_ARRAY_IDX(login.authorities, i, const char *);
        sps_buffer_add_byte(out, ',');
        sps_json_add_string(out, authority, strlen(authority));
    }
    sps_buffer_add_byte(out, ']');
}

static void write_login(request_t *request)
{
    json_t *names = parse(request->first);
    sps_login_t login = {.name = json_string_value(json_array_get(names, 0)),
                         .authorities = apr_array_make(request->pool, 1, sizeof(const char *))};
    sps_bytes_t context = {0};

    for (size_t i = 1; i < json_array_size(names); i++) {
        APR_ARRAY_PUSH(login.authorities, const char *) =
            json_string_value(json_array_get(names, i));
    }
    sps_security_write(&login, request->serializer, version_of(request), &context, request->pool,
                       &request->result);
    sps_buffer_add(&request->answer, context.data, context.size);
    json_decref(names);
}

static void may_have(request_t *request)
{
    sps_login_t login;

    if (sps_security_read(request->first, &login, request->pool, &request->result) == SPS_OK) {
        answer_flag(request, sps_login_may_have(&login, text_of(request, request->second)));
    }
}

static void spells(request_t *request)
{
    answer_flag(request, sps_security_spells(request->first, text_of(request, request->second),
                                             request->pool));
}

static void read_saved_request(request_t *request)
{
    const char *url = NULL;

    sps_saved_request_read(request->first, &url, request->pool, &request->result);
    answer_text(request, url);
}

static void write_saved_request(request_t *request)
{
    json_t *json = parse(request->first);
    apr_table_t *headers = apr_table_make(request->pool, 2);
    sps_saved_request_t saved = {.headers = headers};
    const char *language = "";
    sps_bytes_t value = {0};

    json_unpack(json, "{ss ss si ss s?s ss ss}", "scheme", &saved.scheme, "host", &saved.host,
                "port", &saved.port, "path", &saved.path, "query", &saved.query, "context",
                &saved.context_path, "language", &language);
    apr_table_set(headers, "Accept-Language", language);
    apr_table_set(headers, "Accept", "text/html");
    apr_table_set(headers, "Cookie", "a=b");
    sps_saved_request_write(&saved, request->serializer, version_of(request), &value, request->pool,
                            &request->result);
    sps_buffer_add(&request->answer, value.data, value.size);
    json_decref(json);
}

static void write_csrf(request_t *request)
{
    sps_csrf_t csrf = {text_of(request, request->first), SPS_CSRF_HEADER, SPS_CSRF_PARAMETER};
    sps_bytes_t value = {0};

    sps_csrf_write(&csrf, request->serializer, version_of(request), &value, request->pool,
                   &request->result);
    sps_buffer_add(&request->answer, value.data, value.size);
}

static void mask_csrf(request_t *request)
{
    sps_csrf_t csrf;
    const char *masked = NULL;

    if (sps_csrf_read(request->first, &csrf, request->pool, &request->result) == SPS_OK) {
        sps_csrf_mask(csrf.token, version_of(request), &masked, request->pool, &request->result);
        answer_text(request, masked);
    }
}

static void match_csrf(request_t *request)
{
    answer_flag(request, sps_csrf_matches(text_of(request, request->first),
                                          text_of(request, request->second), request->pool));
}

static const struct {
    const char *name;
    void (*serve)(request_t *request);
} commands[] = {
    {"render", render},
    {"rewrite", rewrite},
    {"splice", split_and_splice},
    {"encode", encode},
    {"read-login", read_login},
    {"write-login", write_login},
    {"may-have", may_have},
    {"spells", spells},
    {"read-saved-request", read_saved_request},
    {"write-saved-request", write_saved_request},
    {"write-csrf", write_csrf},
    {"mask-csrf", mask_csrf},
    {"match-csrf", match_csrf},
};

static sps_bytes_t next_argument(char **line, apr_pool_t *pool)
{
    const char *hex = strsep(line, " \n");
    sps_bytes_t bytes = {0};

    if (hex != NULL && *hex != '\0') {
        bytes.data = apr_punescape_hex(pool, hex, 0, &bytes.size);
    }
    return bytes;
}

static void serve(char *line, apr_pool_t *pool)
{
    const char *name = strsep(&line, " ");
    request_t request = {.serializer = (sps_serializer_t)strtol(strsep(&line, " "), NULL, 10),
                         .pool = pool,
                         .answer = {.pool = pool}};

    request.first = next_argument(&line, pool);
    request.second = next_argument(&line, pool);
    sps_fail(&request.result, SPS_E_INVALID, "bad request");
    for (size_t i = 0; i < sizeof commands / sizeof *commands; i++) {
        if (strcmp(name, commands[i].name) == 0) {
            commands[i].serve(&request);
        }
    }
    if (sps_failed(request.result.code)) {
        printf("failed %s\n", request.result.message);
    }
    else {
        sps_bytes_t answer = sps_buffer_bytes(&request.answer);
        printf("ok %s\n", apr_pescape_hex(pool, answer.data, answer.size, 0));
    }
    fflush(stdout);
}

int main(void)
{
    apr_pool_t *pool;
    char *line = NULL;
    size_t capacity = 0;

    apr_initialize();
    apr_pool_create(&pool, NULL);
    while (getline(&line, &capacity, stdin) > 0) {
        serve(line, pool);
        apr_pool_clear(pool);
    }
    free(line);
    apr_terminate();
    return EXIT_SUCCESS;
}
