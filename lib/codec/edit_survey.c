/* Walks a stored value and its JSON side by side, and notes what each place holds. */
#include "config.h"
#include "codec/edit_survey.h"

#include <apr_strings.h>

#define EFFORT_MAX 50000000

const char *sps_json_class(const json_t *json)
{
    return json_string_value(json_object_get(json, "@class"));
}

const char *sps_json_cycle(const json_t *json)
{
    return json_object_size(json) == 1 ? json_string_value(json_object_get(json, "@cycle")) : NULL;
}

const char *sps_json_shape(const json_t *json)
{
    static const char *const signs[] = {
        [JSON_OBJECT] = "{", [JSON_ARRAY] = "[", [JSON_STRING] = "\"", [JSON_INTEGER] = "0",
        [JSON_REAL] = "0",   [JSON_TRUE] = "?",  [JSON_FALSE] = "?",   [JSON_NULL] = "-",
    };

    if (sps_json_cycle(json) != NULL) {
        return "@";
    }
    const char *class_name = sps_json_class(json);
    return class_name != NULL && strlen(class_name) > 1 ? class_name : signs[json_typeof(json)];
}

bool sps_survey_spend(sps_survey_t *survey, uint64_t effort)
{
    if (effort >= survey->effort) {
        survey->effort = 0;
        sps_edit_refuse(&survey->context, "takes too much work to edit");
        return false;
    }
    survey->effort -= effort;
    return true;
}

bool sps_survey_is_bean(const sps_survey_t *survey, sps_held_t held)
{
    return json_is_object(held.shown) && survey->format->count_fields(held.node) >= 0;
}

static void add_part(apr_array_header_t *parts, const char *name, const void *key, sps_held_t held)
{
    APR_ARRAY_PUSH(parts, sps_held_part_t) = (sps_held_part_t){name, key, held};
}

/* Members such as "@class" and "@data" are no fields. */
static bool add_fields(sps_survey_t *survey, sps_held_t bean, apr_array_header_t *parts)
{
    json_t *shown = (json_t *)bean.shown;
    uint64_t search = (uint64_t)survey->format->count_fields(bean.node);

    for (void *at = json_object_iter(shown); at != NULL && sps_survey_spend(survey, search);
         at = json_object_iter_next(shown, at)) {
        const char *name = json_object_iter_key(at);
        if (name[0] != '@') {
            const void *node = survey->format->field(&survey->context, bean.node, name);
            add_part(parts, name, NULL, (sps_held_t){node, json_object_iter_value(at)});
        }
    }
    return survey->effort > 0;
}

static bool add_items(sps_survey_t *survey, sps_held_t collection, apr_array_header_t *parts)
{
    apr_array_header_t *items = apr_array_make(parts->pool, 4, sizeof(const void *));
    json_t *shown = (json_t *)collection.shown;

    survey->format->items(&survey->context, collection.node, items);
    const void *const *node = (const void *const *)items->elts;
    if ((size_t)items->nelts != json_array_size(shown) + 2 * json_object_size(shown)) {
        return false;
    }
    for (size_t i = 0; i < json_array_size(shown); i++) {
        add_part(parts, NULL, NULL, (sps_held_t){node[i], json_array_get(shown, i)});
    }
    for (void *at = json_object_iter(shown); at != NULL; at = json_object_iter_next(shown, at)) {
        add_part(parts, json_object_iter_key(at), node[0],
                 (sps_held_t){node[1], json_object_iter_value(at)});
        node += 2;
    }
    return true;
}

apr_array_header_t *sps_survey_parts(sps_survey_t *survey, sps_held_t held)
{
    apr_array_header_t *parts =
        apr_array_make(survey->context.builder.pool, 4, sizeof(sps_held_part_t));

    if (held.node == NULL) {
        return NULL;
    }
    if (sps_survey_is_bean(survey, held)) {
        return add_fields(survey, held, parts) ? parts : NULL;
    }
    return add_items(survey, held, parts) ? parts : NULL;
}

sps_use_t *sps_survey_use(sps_survey_t *survey, const void *node)
{
    sps_use_t *use = apr_hash_get(survey->uses, (const void *)&node, sizeof node);

    if (use == NULL) {
        use = apr_pcalloc(survey->context.builder.pool, sizeof *use);
        use->node = node;
        apr_hash_set(survey->uses, (const void *)&use->node, sizeof node, use);
    }
    return use;
}

/* What the hash has for the key. If it has nothing, a copy of `first` is put there. */
static void *remember(sps_survey_t *survey, apr_hash_t **hash, const char *key, const void *first,
                      apr_size_t size)
{
    apr_pool_t *pool = survey->context.builder.pool;
    void *found = sps_slot_find(*hash, key);

    if (found == NULL) {
        *hash = *hash != NULL ? *hash : apr_hash_make(pool);
        found = apr_pmemdup(pool, first, size);
        apr_hash_set(*hash, key, APR_HASH_KEY_STRING, found);
    }
    return found;
}

sps_edit_slot_t *sps_survey_slot(sps_survey_t *survey, sps_edit_slot_t *outer, const char *name)
{
    const sps_edit_slot_t empty = {0};

    return remember(survey, &outer->inner, name, &empty, sizeof empty);
}

/* Jackson names no class where the declared one is final. */
sps_edit_slot_t *sps_survey_fields(sps_survey_t *survey, sps_edit_slot_t *slot, const json_t *bean)
{
    const char *class_name = sps_json_class(bean);

    return class_name != NULL ? sps_survey_slot(survey, &survey->classes, class_name) : slot;
}

static void visit(sps_survey_t *survey, sps_edit_slot_t *slot, sps_held_t held);

static void visit_parts(sps_survey_t *survey, sps_edit_slot_t *slot, sps_held_t held)
{
    const apr_array_header_t *parts = sps_survey_parts(survey, held);
    sps_edit_slot_t *fields =
        sps_survey_is_bean(survey, held) ? sps_survey_fields(survey, slot, held.shown) : NULL;

    for (int i = 0; parts != NULL && i < parts->nelts; i++) {
        const sps_held_part_t *part = &APR_ARRAY_IDX(parts, i, sps_held_part_t);
        if (part->key != NULL) {
            sps_edit_slot_t *keys = sps_survey_slot(survey, slot, SPS_SLOT_KEYS);
            remember(survey, &keys->models, SPS_SLOT_KEYS, part, sizeof *part);
        }
        visit(survey,
              fields != NULL ? sps_survey_slot(survey, fields, part->name)
                             : sps_survey_slot(survey, slot, SPS_SLOT_ITEMS),
              part->held);
    }
}

static void visit(sps_survey_t *survey, sps_edit_slot_t *slot, sps_held_t held)
{
    const char *text = json_string_value(held.shown);

    if (held.node == NULL || !sps_survey_spend(survey, 1)) {
        return;
    }
    remember(survey, &slot->models, sps_json_shape(held.shown), &held, sizeof held);
    if (text != NULL) {
        remember(survey, &slot->texts, text, &held, sizeof held);
    }
    else if (sps_json_cycle(held.shown) != NULL) {
        sps_survey_use(survey, held.node)->closes_cycle = true;
    }
    else if (json_is_object(held.shown) || json_is_array(held.shown)) {
        sps_survey_use(survey, held.node)->times_shown++;
        visit_parts(survey, slot, held);
    }
}

void sps_survey(sps_survey_t *survey, sps_held_t root)
{
    survey->effort = EFFORT_MAX;
    survey->uses = apr_hash_make(survey->context.builder.pool);
    visit(survey, &survey->root, root);
}
