/* RFC 8259, strictly. */
#include "config.h"
#include "codec/json.h"

#include <apr_lib.h>

#include "codec/value.h"

/* Each level may have a wrapper that names its type, and so may the innermost scalar. */
#define DEPTH_MAX (2 * SPS_NESTING_MAX + 1)

typedef struct reader_t {
    const unsigned char *at;
    const unsigned char *end;
    int depth;
    apr_pool_t *pool;
} reader_t;

static bool read_value(reader_t *reader, sps_json_node_t *node);

static bool take(reader_t *reader, char expected)
{
    bool found = reader->at < reader->end && *reader->at == (unsigned char)expected;

    reader->at += found;
    return found;
}

static bool take_word(reader_t *reader, const char *word)
{
    apr_size_t size = strlen(word);
    bool found = (apr_size_t)(reader->end - reader->at) >= size && !memcmp(reader->at, word, size);

    reader->at += found ? size : 0;
    return found;
}

static void skip_space(reader_t *reader)
{
    while (take(reader, ' ') || take(reader, '\n') || take(reader, '\r') || take(reader, '\t')) {
    }
}

static bool take_token(reader_t *reader, char expected)
{
    skip_space(reader);
    return take(reader, expected);
}

static bool take_digits(reader_t *reader)
{
    const unsigned char *start = reader->at;

    while (reader->at < reader->end && apr_isdigit(*reader->at)) {
        reader->at++;
    }
    return reader->at > start;
}

static bool take_number(reader_t *reader)
{
    take(reader, '-');
    if (!(take(reader, '0') || take_digits(reader)) ||
        (take(reader, '.') && !take_digits(reader))) {
        return false;
    }
    if (!take(reader, 'e') && !take(reader, 'E')) {
        return true;
    }
    if (!take(reader, '+')) {
        take(reader, '-');
    }
    return take_digits(reader);
}

/* From after the opening quote. */
static bool read_string(reader_t *reader, sps_bytes_t *text)
{
    sps_chars_t chars = {reader->at, reader->end, SPS_ENCODING_JSON};

    for (;;) {
        chars.at += sps_chars_plain_run(chars);
        if (chars.at == chars.end || *chars.at == '"') {
            break;
        }
        if (sps_chars_next(&chars) < 0) {
            return false;
        }
    }
    *text = (sps_bytes_t){reader->at, (apr_size_t)(chars.at - reader->at)};
    reader->at = chars.at;
    return take(reader, '"');
}

static bool read_key(reader_t *reader, sps_bytes_t *key)
{
    return take_token(reader, '"') && read_string(reader, key) && take_token(reader, ':');
}

static bool read_children(reader_t *reader, sps_json_node_t *parent, char closing)
{
    const sps_json_node_t **link = &parent->first;

    if (++reader->depth > DEPTH_MAX) {
        return false;
    }
    while (!take_token(reader, closing)) {
        sps_json_node_t *child = apr_pcalloc(reader->pool, sizeof *child);
        if ((parent->first != NULL && !take(reader, ',')) ||
            (closing == '}' && !read_key(reader, &child->key)) || !read_value(reader, child)) {
            return false;
        }
        *link = child;
        link = &child->next;
    }
    reader->depth--;
    return true;
}

static bool read_value(reader_t *reader, sps_json_node_t *node)
{
    if (take_token(reader, '"')) {
        node->kind = SPS_JSON_STRING;
        return read_string(reader, &node->text);
    }
    if (take(reader, '[')) {
        node->kind = SPS_JSON_ARRAY;
        return read_children(reader, node, ']');
    }
    if (take(reader, '{')) {
        node->kind = SPS_JSON_OBJECT;
        return read_children(reader, node, '}');
    }
    const unsigned char *start = reader->at;
    if (take_word(reader, "true")) {
        node->kind = SPS_JSON_TRUE;
    }
    else if (take_word(reader, "false")) {
        node->kind = SPS_JSON_FALSE;
    }
    else if (take_word(reader, "null")) {
        node->kind = SPS_JSON_NULL;
    }
    else if (take_number(reader)) {
        node->kind = SPS_JSON_NUMBER;
    }
    else {
        return false;
    }
    node->text = (sps_bytes_t){start, (apr_size_t)(reader->at - start)};
    return true;
}

static reader_t start_reading(sps_bytes_t text, apr_pool_t *pool)
{
    const unsigned char *start = text.data != NULL ? text.data : (const unsigned char *)"";
    reader_t reader = {.at = start, .end = start + text.size, .pool = pool};

    take_word(&reader, "\xEF\xBB\xBF");
    return reader;
}

bool sps_json_is_container(sps_bytes_t text)
{
    reader_t reader = start_reading(text, NULL);

    return take_token(&reader, '[') || take(&reader, '{');
}

sps_code_t sps_json_read(sps_bytes_t text, sps_json_node_t *root, apr_pool_t *pool,
                         sps_result_t *result)
{
    reader_t reader = start_reading(text, pool);

    *root = (sps_json_node_t){0};
    if (read_value(&reader, root)) {
        skip_space(&reader);
        if (reader.at == reader.end) {
            return sps_answer(result, SPS_OK);
        }
    }
    if (reader.depth > DEPTH_MAX) {
        return sps_fail(result, SPS_E_TOO_LARGE, "the value nests more than %d levels deep",
                        SPS_NESTING_MAX);
    }
    return sps_fail(result, SPS_E_INVALID,
                    "the value is neither a Java serialization stream nor JSON "
                    "(at byte %" APR_SIZE_T_FMT ")",
                    text.size - (apr_size_t)(reader.end - reader.at));
}

bool sps_json_text_is(sps_bytes_t text, const char *ascii)
{
    apr_size_t size = strlen(ascii);

    if (text.size <= size) {
        return text.size == size && memcmp(text.data, ascii, size) == 0;
    }
    return sps_chars_equal(sps_json_chars(text), sps_chars_of(ascii, SPS_ENCODING_UTF8));
}

const sps_json_node_t *sps_json_member(const sps_json_node_t *object, const char *name)
{
    if (object == NULL || object->kind != SPS_JSON_OBJECT) {
        return NULL;
    }
    const sps_json_node_t *member = object->first;
    while (member != NULL && !sps_json_text_is(member->key, name)) {
        member = member->next;
    }
    return member;
}
