/* Lets the Java programs in t/java/codec call the codec. A request is a line "COMMAND HEX HEX", and
 * its answer "ok HEX" or "failed MESSAGE". */
#include "config.h"

#include <stdlib.h>

#include <apr_escape.h>
#include <apr_general.h>

#include "codec/jdk.h"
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

static void render(request_t *request)
{
    sps_value_render(request->first, APR_SIZE_MAX, &request->answer, &request->result);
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
    sps_login_t login = {json_string_value(json_array_get(names, 0)),
                         apr_array_make(request->pool, 1, sizeof(const char *))};
    sps_bytes_t context = {0};

    for (size_t i = 1; i < json_array_size(names); i++) {
        APR_ARRAY_PUSH(login.authorities, const char *) =
            json_string_value(json_array_get(names, i));
    }
    sps_security_write(&login, request->serializer, &context, request->pool, &request->result);
    sps_buffer_add(&request->answer, context.data, context.size);
    json_decref(names);
}

static const struct {
    const char *name;
    void (*serve)(request_t *request);
    sps_serializer_t serializer;
} commands[] = {
    {"render", render, 0},
    {"rewrite", rewrite, 0},
    {"splice", split_and_splice, 0},
    {"encode-java", encode, SPS_SERIALIZER_JAVA},
    {"encode-json", encode, SPS_SERIALIZER_JSON},
    {"read-login", read_login, 0},
    {"write-login-java", write_login, SPS_SERIALIZER_JAVA},
    {"write-login-json", write_login, SPS_SERIALIZER_JSON},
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
    request_t request = {.pool = pool, .answer = {.pool = pool}};

    request.first = next_argument(&line, pool);
    request.second = next_argument(&line, pool);
    sps_fail(&request.result, SPS_E_INVALID, "bad request");
    for (size_t i = 0; i < sizeof commands / sizeof *commands; i++) {
        if (strcmp(name, commands[i].name) == 0) {
            request.serializer = commands[i].serializer;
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
