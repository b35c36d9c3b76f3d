/* Between PHP's serialization and JSON. */
#include "config.h"
#include "daemon/apps/plain_value.h"

#include <apr_hash.h>

#include "codec/json.h"
#include "codec/number.h"
#include "codec/value.h"

#define RENDERED_MAX (64 << 20)

/* ---- To PHP ---- */

typedef struct member_t {
    sps_bytes_t key;
    const sps_json_node_t *value;
} member_t;

static void add_node(sps_buffer_t *out, const sps_json_node_t *node, int64_t *count);

static sps_bytes_t unescaped(sps_bytes_t text, apr_pool_t *pool)
{
    sps_buffer_t plain = {.pool = pool};

    if (memchr(text.data, '\\', text.size) == NULL) {
        return text;
    }
    sps_chars_add(&plain, sps_json_chars(text), SPS_STYLE_PLAIN, APR_SIZE_MAX);
    return sps_buffer_bytes(&plain);
}

static void add_number(sps_buffer_t *out, sps_bytes_t text)
{
    int64_t integer = 0;

    if (sps_number_parse_integer(text, &integer)) {
        sps_php_add_number(out, "i:", integer, ";");
    }
    else {
        sps_buffer_add_text(out, "d:");
        sps_buffer_add(out, text.data, text.size);
        sps_buffer_add_byte(out, ';');
    }
}

static void add_list(sps_buffer_t *out, const sps_json_node_t *list, int64_t *count)
{
    int size = 0;
    int index = 0;

    for (const sps_json_node_t *item = list->first; item != NULL; item = item->next) {
        size++;
    }
    sps_php_add_number(out, "a:", size, ":{");
    for (const sps_json_node_t *item = list->first; item != NULL; item = item->next) {
        sps_php_add_number(out, "i:", index++, ";");
        add_node(out, item, count);
    }
    sps_buffer_add_byte(out, '}');
}

/* A Java map may have both 1 and "1". PHP would drop one, and the value would look changed. */
static void add_map(sps_buffer_t *out, const sps_json_node_t *map, int64_t *count)
{
    apr_array_header_t *members = apr_array_make(out->pool, 4, sizeof(member_t));
    apr_hash_t *seen = apr_hash_make(out->pool);

    for (const sps_json_node_t *item = map->first; item != NULL; item = item->next) {
        sps_bytes_t key = unescaped(item->key, out->pool);
        if (apr_hash_get(seen, key.data, (apr_ssize_t)key.size) == NULL) {
            apr_hash_set(seen, key.data, (apr_ssize_t)key.size, item);
            APR_ARRAY_PUSH(members, member_t) = (member_t){key, item};
        }
    }
    sps_php_add_number(out, "a:", members->nelts, ":{");
    for (int i = 0; i < members->nelts; i++) {
        sps_php_add_key(out, APR_ARRAY_IDX(members, i, member_t).key);
        add_node(out, APR_ARRAY_IDX(members, i, member_t).value, count);
    }
    sps_buffer_add_byte(out, '}');
}

static void add_node(sps_buffer_t *out, const sps_json_node_t *node, int64_t *count)
{
    ++*count;
    switch (node->kind) {
    case SPS_JSON_NULL:
        sps_buffer_add_text(out, "N;");
        break;
    case SPS_JSON_FALSE:
    case SPS_JSON_TRUE:
        sps_buffer_add_text(out, node->kind == SPS_JSON_TRUE ? "b:1;" : "b:0;");
        break;
    case SPS_JSON_NUMBER:
        add_number(out, node->text);
        break;
    case SPS_JSON_STRING:
        sps_php_add_string(out, unescaped(node->text, out->pool));
        break;
    case SPS_JSON_ARRAY:
        add_list(out, node, count);
        break;
    case SPS_JSON_OBJECT:
        add_map(out, node, count);
        break;
    }
}

sps_php_variable_t *sps_plain_value_read(const char *name, sps_bytes_t stored, apr_pool_t *pool)
{
    sps_php_variable_t *variable = apr_pcalloc(pool, sizeof *variable);
    sps_buffer_t json = {.pool = pool};
    sps_buffer_t out = {.pool = pool};
    sps_json_node_t root;
    sps_result_t ignored;

    if (sps_value_render(stored, RENDERED_MAX, &json, &ignored) != SPS_OK ||
        sps_json_read(sps_buffer_bytes(&json), &root, pool, &ignored) != SPS_OK) {
        return NULL;
    }
    add_node(&out, &root, &variable->count);
    variable->key = (sps_bytes_t){(const unsigned char *)name, strlen(name)};
    variable->value = sps_buffer_bytes(&out);
    variable->leader = variable;
    return variable;
}

/* ---- From PHP. Each gives NULL for what JSON has no place for. ---- */

static json_t *take_json(sps_bytes_t *rest, int levels);

/* A list, if the keys count up from 0. Takes over `object`. */
static json_t *as_list_if_one(json_t *object, bool counts_up)
{
    if (!counts_up) {
        return object;
    }
    json_t *list = json_array();
    for (void *at = json_object_iter(object); at != NULL; at = json_object_iter_next(object, at)) {
        json_array_append(list, json_object_iter_value(at));
    }
    json_decref(object);
    return list;
}

static json_t *take_members(sps_bytes_t *rest, int levels)
{
    json_t *object = json_object();
    bool counts_up = true;
    sps_php_token_t key;
    int64_t index = 0;

    while (sps_php_next(rest, &key)) {
        if (key.type == '}') {
            return as_list_if_one(object, counts_up);
        }
        counts_up &= key.type == 'i' && sps_number_parse_integer(key.text, &index) &&
                     index == (int64_t)json_object_size(object);
        if (key.text.data == NULL || memchr(key.text.data, '\0', key.text.size) != NULL ||
            json_object_setn_new(object, (const char *)key.text.data, key.text.size,
                                 take_json(rest, levels)) != 0) {
            break;
        }
    }
    json_decref(object);
    return NULL;
}

static json_t *take_json(sps_bytes_t *rest, int levels)
{
    sps_php_token_t token;
    int64_t integer = 0;
    double real = 0;

    switch (sps_php_next(rest, &token) ? token.type : '\0') {
    case 'N':
        return json_null();
    case 'b':
        return json_boolean(*token.text.data == '1');
    case 'i':
        return sps_number_parse_integer(token.text, &integer) ? json_integer(integer) : NULL;
    case 'd':
        return sps_php_double(token.text, &real) ? json_real(real) : NULL;
    case 's':
        return json_stringn((const char *)token.text.data, token.text.size);
    case 'a':
        return levels > 0 ? take_members(rest, levels - 1) : NULL;
    default:
        return NULL;
    }
}

static sps_bytes_t encode_exactly(const json_t *json, sps_bytes_t serialized, sps_bytes_t replaced,
                                  sps_serializer_t serializer, apr_pool_t *pool)
{
    const sps_php_variable_t *again = NULL;
    sps_bytes_t stored = {0};
    sps_result_t ignored;

    if (sps_value_encode(json, replaced, serializer, &stored, pool, &ignored) == SPS_OK) {
        again = sps_plain_value_read("", stored, pool);
    }
    return again != NULL && sps_php_same(again->value, serialized) ? stored : (sps_bytes_t){0};
}

/* A Long stays a Long; but 2 in place of a Double would come back as 2.0, so it is tried afresh. */
sps_bytes_t sps_plain_value_write(sps_bytes_t serialized, sps_bytes_t replaced,
                                  sps_serializer_t serializer, apr_pool_t *pool)
{
    sps_bytes_t rest = serialized;
    sps_bytes_t stored = {0};
    json_t *json = take_json(&rest, SPS_NESTING_MAX);

    if (json != NULL && !json_is_null(json)) {
        stored = encode_exactly(json, serialized, replaced, serializer, pool);
        if (stored.data == NULL && replaced.data != NULL) {
            stored = encode_exactly(json, serialized, (sps_bytes_t){0}, serializer, pool);
        }
    }
    json_decref(json);
    return stored;
}
