/* A graph of Java objects as plain JSON. */
#include "config.h"
#include "codec/render.h"

#include <apr_base64.h>

#include "codec/jdk.h"
#include "codec/number.h"

/* The objects that are being rendered, innermost first. */
typedef struct path_t {
    const sps_java_node_t *node;
    const struct path_t *outer;
    int length;
} path_t;

typedef struct walk_t {
    sps_render_t *render;
    const path_t *path;
    sps_buffer_t text; /* for one string at a time */
} walk_t;

static void render_node(walk_t *walk, const sps_java_node_t *node);

static sps_chars_t java_chars(const char *name)
{
    return sps_chars_of(name, SPS_ENCODING_JAVA);
}

static void render_text(walk_t *walk, sps_bytes_t text)
{
    sps_render_string(walk->render, sps_chars(text, SPS_ENCODING_JAVA));
}

static sps_buffer_t *empty_text(walk_t *walk)
{
    walk->text.size = 0;
    return &walk->text;
}

static void fail_malformed(walk_t *walk, const sps_java_node_t *node)
{
    char problem[128];

    snprintf(problem, sizeof problem, "has a malformed %s", node->type->known_class->name);
    sps_render_fail(walk->render, SPS_E_INVALID, problem);
}

static void render_value(walk_t *walk, sps_java_value_t value)
{
    if (sps_java_width(value.type) > 0) {
        sps_render_primitive(walk->render, value.type, value.number);
    }
    else {
        render_node(walk, value.object);
    }
}

static void render_base64(walk_t *walk, sps_bytes_t bytes)
{
    sps_render_t *render = walk->render;

    if (bytes.size > render->most || bytes.size > INT32_MAX / 2) {
        sps_render_fail(render, SPS_E_TOO_LARGE, "has a byte array that is too long to render");
        return;
    }
    sps_buffer_add_byte(render->out, '"');
    char *to = sps_buffer_reserve(render->out, (apr_size_t)apr_base64_encode_len((int)bytes.size));
    render->out->size += (apr_size_t)apr_base64_encode_binary(to, bytes.data, (int)bytes.size) - 1;
    sps_buffer_add_byte(render->out, '"');
}

static void render_char_array(walk_t *walk, sps_bytes_t bytes)
{
    sps_buffer_t *text = empty_text(walk);

    for (apr_size_t at = 0; at < bytes.size; at += 2) {
        sps_chars_add_java_unit(text, (int32_t)sps_java_primitive(bytes.data + at, 'C'));
    }
    render_text(walk, sps_buffer_bytes(text));
}

/* As in Jackson, a byte[] is base64 and a char[] is a string. */
static void render_primitives(walk_t *walk, const sps_java_node_t *array)
{
    char type = array->type->name[1];
    unsigned width = sps_java_width(type);

    if (type == 'B') {
        render_base64(walk, array->bytes);
    }
    else if (type == 'C') {
        render_char_array(walk, array->bytes);
    }
    else if (sps_render_open(walk->render, '[')) {
        for (apr_size_t at = 0; at < array->bytes.size && sps_render_spend(walk->render, 1);
             at += width) {
            sps_render_separate(walk->render);
            sps_render_primitive(walk->render, type,
                                 sps_java_primitive(array->bytes.data + at, type));
        }
        sps_render_close(walk->render, ']');
    }
}

static void render_list(walk_t *walk, const sps_jdk_collection_t *list)
{
    if (sps_render_open(walk->render, '[')) {
        for (uint32_t i = 0; i < list->count && sps_render_spend(walk->render, 1); i++) {
            sps_render_separate(walk->render);
            render_node(walk, sps_jdk_item(list, i));
        }
        sps_render_close(walk->render, ']');
    }
}

/* A key whose JSON is not a string becomes a string of that JSON. */
static void render_key(walk_t *walk, const sps_java_node_t *key)
{
    sps_buffer_t *out = walk->render->out;

    sps_render_separate(walk->render);
    apr_size_t start = out->size;
    render_node(walk, key);
    if (sps_render_spend(walk->render, out->size - start) && out->data[start] != '"') {
        sps_buffer_add(empty_text(walk), out->data + start, out->size - start);
        out->size = start;
        render_text(walk, sps_buffer_bytes(&walk->text));
    }
    sps_buffer_add_byte(out, ':');
}

static bool is_string(const sps_java_node_t *node)
{
    return node != NULL && node->kind == SPS_JAVA_STRING;
}

static void render_shown(walk_t *walk, sps_java_value_t value, sps_secrecy_t secrecy)
{
    if (secrecy == SPS_SHOWN_BUT_QUERY) {
        sps_render_without_query(walk->render, sps_chars(value.object->bytes, SPS_ENCODING_JAVA));
    }
    else {
        render_value(walk, value);
    }
}

static void render_entry(walk_t *walk, const sps_java_node_t *key, const sps_java_node_t *value)
{
    sps_secrecy_t secrecy =
        is_string(key) ? sps_render_secrecy(walk->render, sps_chars(key->bytes, SPS_ENCODING_JAVA),
                                            is_string(value))
                       : SPS_SHOWN;

    if (secrecy != SPS_HIDDEN) {
        render_key(walk, key);
        render_shown(walk, (sps_java_value_t){.type = 'L', .object = value}, secrecy);
    }
}

static void render_map(walk_t *walk, const sps_jdk_collection_t *map)
{
    if (sps_render_open(walk->render, '{')) {
        for (uint32_t i = 0; i < map->count && sps_render_spend(walk->render, 1); i += 2) {
            render_entry(walk, sps_jdk_item(map, i), sps_jdk_item(map, i + 1));
        }
        sps_render_close(walk->render, '}');
    }
}

static void render_bean(walk_t *walk, const sps_java_node_t *object);

/* Another release of a library may have another form, and newSetFromMap() takes any map. */
static void render_unopened(walk_t *walk, const sps_java_node_t *node)
{
    if (node->type->known->form == SPS_JDK_KEYS ||
        !sps_chars_start_with(java_chars(node->type->known_class->name), "java.")) {
        render_bean(walk, node);
    }
    else {
        fail_malformed(walk, node);
    }
}

static void render_collection(walk_t *walk, const sps_java_node_t *node)
{
    sps_jdk_collection_t collection;

    if (!sps_jdk_collection(node, &collection)) {
        render_unopened(walk, node);
    }
    else if (collection.is_map) {
        render_map(walk, &collection);
    }
    else {
        render_list(walk, &collection);
    }
}

/* What it wraps may be of any class, or a lazy collection that was never loaded. */
static void render_wrapper(walk_t *walk, const sps_java_node_t *wrapper)
{
    sps_jdk_collection_t collection;

    if (sps_jdk_collection(wrapper, &collection)) {
        render_collection(walk, wrapper);
    }
    else {
        render_node(walk, sps_jdk_wrapped(wrapper));
    }
}

static void render_regrouped(walk_t *walk, const sps_java_node_t *node)
{
    enum {
        EFFORT_OF_ITEM = 16
    };
    apr_pool_t *pool;

    if (sps_render_spend(walk->render,
                         (sps_jdk_part(node)->custom.count + 16ULL) * EFFORT_OF_ITEM)) {
        apr_pool_create(&pool, walk->text.pool);
        const sps_java_node_t *collection = sps_jdk_regroup(node, pool);
        render_collection(walk, collection != NULL ? collection : node);
        apr_pool_destroy(pool);
    }
}

static void render_big(walk_t *walk, const sps_java_node_t *node)
{
    const sps_java_node_t *integer = node;
    int32_t scale = 0;

    if (node->type->known->form == SPS_JDK_BIG_DECIMAL) {
        integer = sps_java_part_get(sps_jdk_part(node), "intVal").object;
        scale = (int32_t)sps_java_part_get(sps_jdk_part(node), "scale").number;
    }
    const sps_java_part_t *part = sps_jdk_type(integer) != NULL ? sps_jdk_part(integer) : NULL;
    const sps_java_node_t *magnitude = sps_java_part_get(part, "magnitude").object;
    if (magnitude == NULL || magnitude->kind != SPS_JAVA_PRIMITIVES) {
        fail_malformed(walk, node);
    }
    else if (magnitude->bytes.size > SPS_MAGNITUDE_MAX) {
        sps_render_fail(walk->render, SPS_E_TOO_LARGE, "has a number with too many digits");
    }
    else if (sps_render_spend(walk->render, magnitude->bytes.size * magnitude->bytes.size / 32)) {
        sps_number_add_big(walk->render->out, sps_java_part_get(part, "signum").number < 0,
                           magnitude->bytes, scale);
    }
}

static void render_known(walk_t *walk, const sps_java_node_t *node)
{
    const sps_jdk_type_t *type = node->type->known;

    if (type->form == SPS_JDK_WRAPPER) {
        render_wrapper(walk, node);
    }
    else if (type->form < SPS_JDK_GROUPS) {
        render_collection(walk, node);
    }
    else if (type->form < SPS_JDK_VALUE) {
        render_regrouped(walk, node);
    }
    else if (type->form == SPS_JDK_VALUE || type->form == SPS_JDK_FLAG) {
        sps_java_value_t value = sps_java_part_get(sps_jdk_part(node), type->field);
        if (value.type == 0) {
            fail_malformed(walk, node);
        }
        else if (type->form == SPS_JDK_FLAG) {
            value.type = 'Z';
        }
        render_value(walk, value);
    }
    else if (type->form == SPS_JDK_BIG_INTEGER || type->form == SPS_JDK_BIG_DECIMAL) {
        render_big(walk, node);
    }
    else if (sps_jdk_add_text(empty_text(walk), node)) {
        render_text(walk, sps_buffer_bytes(&walk->text));
    }
    else {
        fail_malformed(walk, node);
    }
}

static void render_nodes(walk_t *walk, const char *key, sps_java_list_t nodes)
{
    sps_jdk_collection_t list = {.count = nodes.count, .store = nodes, .step = 1};

    sps_render_key(walk->render, java_chars(key));
    render_list(walk, &list);
}

/* Whether a subclass has a field of the same name. JSON has room for one of the two. */
static bool is_shadowed(walk_t *walk, const sps_java_node_t *object, uint32_t part,
                        const char *name)
{
    for (uint32_t i = part + 1; i < object->type->part_count; i++) {
        uint64_t effort = object->parts[i].type->field_count * (1 + strlen(name) / 32) / 4;
        if (!sps_render_spend(walk->render, 1 + effort) ||
            sps_java_part_get(&object->parts[i], name).type != 0) {
            return true;
        }
    }
    return false;
}

static void render_fields(walk_t *walk, const sps_java_node_t *object, uint32_t index)
{
    const sps_java_part_t *part = &object->parts[index];
    const sps_java_class_t *type = part->type;

    walk->render->scope.owner = java_chars(type->name);
    sps_render_spend(walk->render, strlen(type->name) / 32);
    for (uint32_t i = 0; i < type->field_count && !type->skips_fields; i++) {
        const sps_java_field_t *field = &type->fields[i];
        sps_chars_t name = java_chars(field->name);
        if (!sps_render_spend(walk->render, 1 + (uint64_t)(name.end - name.at) / 32)) {
            return;
        }
        sps_java_value_t value = sps_java_part_value(part, field);
        sps_secrecy_t secrecy =
            field->type == 'Z' ? SPS_SHOWN
                               : sps_render_secrecy(walk->render, name, is_string(value.object));
        if (secrecy != SPS_HIDDEN && !is_shadowed(walk, object, index, field->name)) {
            sps_render_key(walk->render, name);
            render_shown(walk, value, secrecy);
        }
    }
}

/* What writeObject() or writeExternal() added has no names, so a credential in it cannot be told
 * from the rest: inside Spring Security's objects all of it stays out. */
static void render_custom(walk_t *walk, const sps_java_node_t *object)
{
    bool is_open = false;

    for (uint32_t i = 0; i < object->type->part_count && !walk->render->scope.has_secrets; i++) {
        sps_java_list_t custom = object->parts[i].custom;
        for (uint32_t k = 0; k < custom.count && sps_render_spend(walk->render, 1); k++) {
            if (!is_open) {
                sps_render_key(walk->render, java_chars("@data"));
                is_open = sps_render_open(walk->render, '[');
            }
            sps_render_separate(walk->render);
            render_node(walk, custom.items[k]);
        }
    }
    if (is_open) {
        sps_render_close(walk->render, ']');
    }
}

static void render_class_name(walk_t *walk, const char *key, const sps_java_class_t *type)
{
    sps_render_key(walk->render, java_chars(key));
    sps_render_string(walk->render,
                      java_chars(type->is_proxy ? "java.lang.reflect.Proxy" : type->name));
}

static void render_bean(walk_t *walk, const sps_java_node_t *object)
{
    if (!sps_render_open(walk->render, '{')) {
        return;
    }
    render_class_name(walk, "@class", object->type);
    if (object->type->is_proxy) {
        render_nodes(walk, "@interfaces", object->type->interfaces);
    }
    for (uint32_t i = 0; i < object->type->part_count && sps_render_spend(walk->render, 1); i++) {
        render_fields(walk, object, i);
    }
    render_custom(walk, object);
    sps_render_close(walk->render, '}');
}

static bool is_on_path(const path_t *path, const sps_java_node_t *node)
{
    while (path != NULL && path->node != node) {
        path = path->outer;
    }
    return path != NULL;
}

/* An object or an array, which may lead back to itself. */
static void render_composite(walk_t *walk, const sps_java_node_t *node)
{
    sps_render_t *render = walk->render;
    path_t path = {node, walk->path, walk->path != NULL ? walk->path->length + 1 : 1};
    sps_render_scope_t outer = render->scope;

    if (path.length > SPS_JAVA_DEPTH_MAX) {
        sps_render_fail(render, SPS_E_TOO_LARGE, "nests too deeply");
    }
    if (!sps_render_spend(render, (uint64_t)path.length / 8)) {
        return;
    }
    if (is_on_path(walk->path, node)) {
        if (sps_render_open(render, '{')) {
            render_class_name(walk, "@cycle", node->type);
            sps_render_close(render, '}');
        }
        return;
    }
    walk->path = &path;
    render->scope.has_secrets |= node->type->has_secrets;
    if (node->kind == SPS_JAVA_ARRAY) {
        render_collection(walk, node);
    }
    else if (node->type->known != NULL) {
        render_known(walk, node);
    }
    else {
        render_bean(walk, node);
    }
    render->scope = outer;
    walk->path = path.outer;
}

static void render_node(walk_t *walk, const sps_java_node_t *node)
{
    if (!sps_render_spend(walk->render, 1)) {
        return;
    }
    if (node == NULL) {
        sps_buffer_add_text(walk->render->out, "null");
        return;
    }
    switch (node->kind) {
    case SPS_JAVA_STRING:
        render_text(walk, node->bytes);
        break;
    case SPS_JAVA_BLOCK:
        render_base64(walk, node->bytes);
        break;
    case SPS_JAVA_ENUM:
        render_text(walk, node->constant->bytes);
        break;
    case SPS_JAVA_CLASS:
    case SPS_JAVA_DESCRIPTOR:
        sps_render_string(walk->render, java_chars(node->type->name));
        break;
    case SPS_JAVA_PRIMITIVES:
        render_primitives(walk, node);
        break;
    case SPS_JAVA_OBJECT:
    case SPS_JAVA_ARRAY:
        render_composite(walk, node);
        break;
    }
}

void sps_render_java(sps_render_t *render, const sps_java_node_t *root)
{
    walk_t walk = {.render = render, .text = {.pool = sps_render_scratch(render)}};

    render_node(&walk, root);
}
