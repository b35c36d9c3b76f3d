/* Jackson's typed JSON as plain JSON, in the shape that the same object has in a Java stream. */
#include "config.h"
#include "codec/render.h"

static void render_node(sps_render_t *render, const sps_json_node_t *node);

static void render_array(sps_render_t *render, const sps_json_node_t *array)
{
    if (sps_render_open(render, '[')) {
        for (const sps_json_node_t *item = array->first; item != NULL; item = item->next) {
            sps_render_separate(render);
            render_node(render, item);
        }
        sps_render_close(render, ']');
    }
}

static void render_member(sps_render_t *render, const sps_json_node_t *member)
{
    sps_chars_t key = sps_json_chars(member->key);
    bool is_boolean = member->kind == SPS_JSON_TRUE || member->kind == SPS_JSON_FALSE;
    sps_secrecy_t secrecy =
        is_boolean ? SPS_SHOWN : sps_render_secrecy(render, key, member->kind == SPS_JSON_STRING);

    if (secrecy != SPS_HIDDEN) {
        sps_render_key(render, key);
    }
    if (secrecy == SPS_SHOWN) {
        render_node(render, member);
    }
    else if (secrecy == SPS_SHOWN_BUT_QUERY) {
        sps_render_without_query(render, sps_json_chars(member->text));
    }
}

static void enter_bean(sps_render_t *render, sps_json_typed_t object)
{
    sps_render_scope_t *scope = &render->scope;
    unsigned traits = 0;

    if (object.type != NULL) {
        /* First, wherever PostgreSQL's jsonb has moved it. */
        scope->owner = sps_json_chars(object.type->text);
        sps_render_key(render, sps_chars_of("@class", SPS_ENCODING_JSON));
        sps_render_string(render, scope->owner);
    }
    for (const sps_json_node_t *member = object.value->first; member; member = member->next) {
        traits |= sps_secret_trait(sps_json_chars(member->key));
    }
    scope->has_secrets |= sps_chars_start_with(scope->owner, SPS_SECURITY_PACKAGE) ||
                          (render->is_untyped ? sps_secret_traits_match_surely(traits)
                                              : sps_secret_traits_match(traits));
}

static void render_object(sps_render_t *render, sps_json_typed_t object)
{
    sps_render_scope_t outer = render->scope;

    if (!sps_render_open(render, '{')) {
        return;
    }
    if (!sps_json_is_map(object)) {
        enter_bean(render, object);
    }
    for (const sps_json_node_t *member = object.value->first;
         member != NULL && sps_render_spend(render, 1); member = member->next) {
        if (member != object.type) {
            render_member(render, member);
        }
    }
    render->scope = outer;
    sps_render_close(render, '}');
}

static bool render_time(sps_render_t *render, sps_json_typed_t typed)
{
    apr_size_t start = render->out->size;

    sps_buffer_add_byte(render->out, '"');
    if (render->is_untyped || !sps_json_add_time(render->out, typed)) {
        render->out->size = start;
        return false;
    }
    sps_buffer_add_byte(render->out, '"');
    return true;
}

static void render_node(sps_render_t *render, const sps_json_node_t *node)
{
    sps_json_typed_t typed =
        render->is_untyped ? (sps_json_typed_t){node, NULL} : sps_json_unwrap(node);

    if (!sps_render_spend(render, 1) || render_time(render, typed)) {
        return;
    }
    switch (typed.value->kind) {
    case SPS_JSON_STRING:
        sps_render_string(render, sps_json_chars(typed.value->text));
        break;
    case SPS_JSON_ARRAY:
        render_array(render, typed.value);
        break;
    case SPS_JSON_OBJECT:
        render_object(render, typed);
        break;
    default:
        sps_buffer_add(render->out, typed.value->text.data, typed.value->text.size);
    }
}

void sps_render_json(sps_render_t *render, const sps_json_node_t *root)
{
    render_node(render, root);
}
