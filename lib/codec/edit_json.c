/* Edits in Jackson's typed JSON. It names no type where a field declares one, so there a new value
 * has to look as the stored one does. */
#include "config.h"
#include "codec/edit_format.h"

#include <apr_strings.h>
#include <apr_uuid.h>

#include "codec/encode.h"
#include "codec/iso_time.h"
#include "codec/number.h"

static const sps_json_node_t null_node = {.kind = SPS_JSON_NULL,
                                          .text = {(const unsigned char *)"null", 4}};

static sps_code_t read_root(sps_bytes_t stored, const void **root, apr_pool_t *pool,
                            sps_result_t *result)
{
    sps_json_node_t *node = apr_palloc(pool, sizeof *node);

    *root = node;
    return sps_json_read(stored, node, pool, result);
}

static void add_quoted(sps_buffer_t *out, sps_bytes_t text)
{
    sps_buffer_add_byte(out, '"');
    sps_buffer_add(out, text.data, text.size);
    sps_buffer_add_byte(out, '"');
}

static void add_node(sps_buffer_t *out, const sps_json_node_t *node)
{
    bool is_object = node->kind == SPS_JSON_OBJECT;

    if (node->kind == SPS_JSON_STRING) {
        add_quoted(out, node->text);
        return;
    }
    if (!is_object && node->kind != SPS_JSON_ARRAY) {
        sps_buffer_add(out, node->text.data, node->text.size);
        return;
    }
    sps_buffer_add_byte(out, is_object ? '{' : '[');
    for (const sps_json_node_t *child = node->first; child != NULL; child = child->next) {
        if (is_object) {
            add_quoted(out, child->key);
            sps_buffer_add_byte(out, ':');
        }
        add_node(out, child);
        sps_buffer_add_text(out, child->next != NULL ? "," : "");
    }
    sps_buffer_add_byte(out, is_object ? '}' : ']');
}

static sps_code_t write_root(const void *root, sps_buffer_t *out, sps_result_t *result)
{
    add_node(out, root);
    return sps_answer(result, SPS_OK);
}

static int count_fields(const void *node)
{
    sps_json_typed_t typed = sps_json_unwrap(node);
    int count = 0;

    if (typed.value->kind != SPS_JSON_OBJECT || sps_json_is_map(typed)) {
        return -1;
    }
    for (const sps_json_node_t *member = typed.value->first; member; member = member->next) {
        count += member != typed.type;
    }
    return count;
}

static const sps_json_node_t *or_null(const sps_json_node_t *node)
{
    return node != NULL && node->kind != SPS_JSON_NULL ? node : NULL;
}

static const void *get_field(sps_edit_context_t *context, const void *object, const char *name)
{
    (void)context;
    return or_null(sps_json_member(sps_json_unwrap(object).value, name));
}

/* A key is a node of its own, and a number if it looks like one. */
static void get_items(sps_edit_context_t *context, const void *collection,
                      apr_array_header_t *items)
{
    sps_json_typed_t typed = sps_json_unwrap(collection);
    int64_t ignored;

    for (const sps_json_node_t *item = typed.value->first; item != NULL; item = item->next) {
        if (item == typed.type) {
            continue;
        }
        if (typed.value->kind == SPS_JSON_OBJECT) {
            sps_json_node_t *key = apr_pcalloc(context->builder.pool, sizeof *key);
            key->text = item->key;
            key->kind =
                sps_number_parse_integer(item->key, &ignored) ? SPS_JSON_NUMBER : SPS_JSON_STRING;
            APR_ARRAY_PUSH(items, const void *) = key;
        }
        APR_ARRAY_PUSH(items, const void *) = or_null(item);
    }
}

/* Appends a copy of a node to a list of children, and returns the list's new end. */
static const sps_json_node_t **append(sps_edit_context_t *context, const sps_json_node_t **end,
                                      const sps_json_node_t *node, sps_bytes_t key)
{
    sps_json_node_t *copy =
        apr_pmemdup(context->builder.pool, node != NULL ? node : &null_node, sizeof *copy);

    copy->key = key;
    copy->next = NULL;
    *end = copy;
    return &copy->next;
}

static void copy_children(sps_edit_context_t *context, sps_json_node_t *node)
{
    const sps_json_node_t **end = &node->first;

    for (const sps_json_node_t *child = node->first; child != NULL; child = child->next) {
        end = append(context, end, child, child->key);
    }
}

/* The copy's own value, inside any wrapper. */
static sps_json_node_t *body_of(void *copy)
{
    return (sps_json_node_t *)sps_json_unwrap(copy).value;
}

static void *copy_node(sps_edit_context_t *context, const void *node)
{
    const sps_json_node_t *type = sps_json_unwrap(node).type;
    sps_json_node_t *copy = apr_pmemdup(context->builder.pool, node, sizeof *copy);

    if (count_fields(node) >= 0 && type && sps_edit_is_forbidden(sps_json_chars(type->text))) {
        return sps_edit_refuse(context, SPS_EDIT_FIXED);
    }
    copy_children(context, copy);
    if (body_of(copy) != copy) {
        copy_children(context, body_of(copy));
    }
    return copy;
}

static void set_field(sps_edit_context_t *context, void *object, const char *name, const void *node)
{
    sps_json_node_t *member = (sps_json_node_t *)sps_json_member(body_of(object), name);
    const sps_json_node_t *value = node != NULL ? node : &null_node;

    /* A bare number or boolean may be a primitive, which Jackson would zero or refuse. */
    if (member == NULL ||
        (node == NULL && member->kind >= SPS_JSON_FALSE && member->kind <= SPS_JSON_NUMBER)) {
        sps_edit_refuse(context, SPS_EDIT_UNFIT);
        return;
    }
    *member = (sps_json_node_t){value->kind, value->text, member->key, value->first, member->next};
}

/* Jackson fills a collection by adding to it, so any order will do. */
static void set_items(sps_edit_context_t *context, void *collection,
                      const apr_array_header_t *items, bool only_removes)
{
    const sps_json_node_t *type = sps_json_unwrap(collection).type;
    const sps_json_node_t *const *nodes = (const sps_json_node_t *const *)items->elts;
    sps_json_node_t *body = body_of(collection);
    const sps_json_node_t **end = &body->first;
    int step = body->kind == SPS_JSON_OBJECT ? 2 : 1;

    if (!only_removes && type != NULL && items->nelts > 0 &&
        (sps_chars_start_with(sps_json_chars(type->text), "java.util.Collections$Empty") ||
         sps_chars_start_with(sps_json_chars(type->text), "java.util.Collections$Singleton"))) {
        sps_edit_refuse(context, SPS_EDIT_FIXED);
    }
    body->first = NULL;
    if (type != NULL && body == collection) {
        end = append(context, end, type, type->key);
    }
    for (int i = 0; i < items->nelts; i += step) {
        end = append(context, end, nodes[i + step - 1], step == 2 ? nodes[i]->text : null_node.key);
    }
}

/* A field that holds a small integer may be an int. */
static bool add_number(sps_buffer_t *out, const sps_json_node_t *model, const json_t *shown,
                       const json_t *wanted)
{
    int64_t ignored;

    if (model->kind == SPS_JSON_NUMBER && json_is_integer(shown) &&
        sps_encode_fits_integer(shown, 'I', &ignored) &&
        !sps_encode_fits_integer(wanted, 'I', &ignored)) {
        return false;
    }
    return sps_encode_json_number(out, wanted, model);
}

static void add_time_parts(sps_buffer_t *out, const sps_time_t *time)
{
    int first = sps_time_first_part(time->kind);

    for (int i = first; i <= sps_time_last_part(time->kind); i++) {
        sps_buffer_printf(out, "%c%d", i == first ? '[' : ',', time->parts[i]);
    }
    sps_buffer_add_byte(out, ']');
}

static bool is_uuid(const char *text)
{
    apr_uuid_t ignored;

    return strlen(text) == APR_UUID_FORMATTED_LENGTH &&
           apr_uuid_parse(&ignored, text) == APR_SUCCESS;
}

/* NULL if a string that looks so can stand in for the stored one. */
static const char *check_text(sps_json_typed_t model, const char *old, const char *text)
{
    sps_bytes_t bytes = {(const unsigned char *)text, strlen(text)};
    int64_t ignored;

    if (is_uuid(old)) {
        return is_uuid(text) ? NULL : SPS_EDIT_UNFIT;
    }
    if (model.value->kind == SPS_JSON_NUMBER) {
        return model.type == NULL && sps_number_parse_integer(bytes, &ignored) ? NULL
                                                                               : SPS_EDIT_UNFIT;
    }
    if (model.value->kind == SPS_JSON_STRING && strpbrk(old, "0123456789") == NULL &&
        sps_json_looks_constant(model.value->text)) {
        return SPS_EDIT_CONSTANT;
    }
    return model.type == NULL && model.value->kind == SPS_JSON_STRING ? NULL : SPS_EDIT_UNFIT;
}

static const char *add_text(sps_buffer_t *out, sps_json_typed_t model, const char *old,
                            const json_t *wanted)
{
    const char *text = json_string_value(wanted);
    sps_time_t old_time;
    sps_time_t time;

    if (!sps_time_parse(old, &old_time)) {
        sps_encode_json_string(out, text, json_string_length(wanted));
        return check_text(model, old, text);
    }
    if (!sps_time_parse(text, &time) || time.kind != old_time.kind) {
        return SPS_EDIT_UNFIT;
    }
    if (model.value->kind == SPS_JSON_ARRAY) {
        add_time_parts(out, &time);
    }
    else {
        sps_encode_json_string(out, text, strlen(text));
    }
    return NULL;
}

static const char *add_scalar(sps_buffer_t *out, const sps_json_node_t *node, const json_t *shown,
                              const json_t *wanted)
{
    sps_json_typed_t model = sps_json_unwrap(node);
    const char *problem = NULL;

    if (json_is_number(wanted)) {
        return add_number(out, node, shown, wanted) ? NULL : SPS_EDIT_UNFIT;
    }
    if (model.type != NULL) {
        sps_buffer_add_byte(out, '[');
        add_quoted(out, model.type->text);
        sps_buffer_add_byte(out, ',');
    }
    if (json_is_string(wanted) && json_is_string(shown)) {
        problem = add_text(out, model, json_string_value(shown), wanted);
    }
    else {
        sps_buffer_add_text(out, json_is_true(wanted) ? "true" : "false");
    }
    sps_buffer_add_text(out, model.type != NULL ? "]" : "");
    return problem;
}

static const void *new_scalar(sps_edit_context_t *context, const void *model, const json_t *shown,
                              const json_t *wanted)
{
    sps_buffer_t out = {.pool = context->builder.pool};
    const char *problem = add_scalar(&out, model, shown, wanted);
    const void *made = NULL;
    sps_result_t ignored;

    if (problem != NULL || read_root(sps_buffer_bytes(&out), &made, out.pool, &ignored) != SPS_OK) {
        return sps_edit_refuse(context, problem != NULL ? problem : SPS_EDIT_UNFIT);
    }
    return made;
}

static const void *new_declared(sps_edit_context_t *context, const void *object, const char *name,
                                const json_t *wanted)
{
    (void)object;
    (void)name;
    (void)wanted;
    return sps_edit_refuse(context, SPS_EDIT_UNKNOWN);
}

const sps_edit_format_t sps_edit_json = {
    .read = read_root,
    .write = write_root,
    .count_fields = count_fields,
    .field = get_field,
    .items = get_items,
    .copy = copy_node,
    .set_field = set_field,
    .set_items = set_items,
    .scalar = new_scalar,
    .declared = new_declared,
};
