/* Rebuilds a stored value where an app's JSON differs from what it was shown. The first problem
 * sticks, and ends the walk. */
#include "config.h"
#include "codec/edit.h"

#include <apr_strings.h>

#include "codec/edit_survey.h"

#define REFUSED "the edit of a Java object is refused: "
#define SHOWN_MAX ((apr_size_t)4 * 1024 * 1024)

/* Where the walk is. */
typedef struct place_t {
    const struct place_t *outer;
    sps_edit_slot_t *slot;
    const char *field; /* NULL in a collection, whose keys are an app's data and stay unnamed */
    size_t index;
    bool is_new; /* what is stored here is only a model: another object's, or none */

    /* Once it is known to be an object or a collection. */
    sps_held_t model;
    const void *made;
} place_t;

typedef struct edit_t {
    sps_survey_t survey;
    const char *where;              /* of the problem */
    apr_array_header_t *overwrites; /* of nodes: each old one, and then its copy */
} edit_t;

static const void *rebuild(edit_t *edit, place_t *place, sps_held_t old, const json_t *wanted);

static bool failed(const edit_t *edit)
{
    return edit->survey.context.problem != NULL;
}

static const char *describe(const place_t *place, apr_pool_t *pool)
{
    if (place->outer == NULL) {
        return "";
    }
    const char *outer = describe(place->outer, pool);
    if (place->field == NULL) {
        return apr_psprintf(pool, "%s[%" APR_SIZE_T_FMT "]", outer, place->index);
    }
    return apr_psprintf(pool, "%s%s%.60s", outer, *outer != '\0' ? "." : "", place->field);
}

/* Notes the place of a problem that is new. */
static const void *locate(edit_t *edit, const place_t *place, const void *made)
{
    if (failed(edit) && edit->where == NULL) {
        edit->where = describe(place, edit->survey.context.builder.pool);
    }
    return made;
}

static const void *refuse(edit_t *edit, const place_t *place, const char *problem)
{
    return locate(edit, place, sps_edit_refuse(&edit->survey.context, problem));
}

static bool is_container(const json_t *json)
{
    return json_is_array(json) || json_is_object(json);
}

/* PHP does not tell {} from []. */
static bool is_empty(const json_t *json)
{
    return is_container(json) && json_array_size(json) + json_object_size(json) == 0;
}

/* As an app's JSON library may write it anew: 19.90 as 19.9, and members in another order. */
static bool same(edit_t *edit, const json_t *shown, const json_t *wanted)
{
    if (shown == NULL || wanted == NULL ||
        !sps_survey_spend(&edit->survey, 1 + json_string_length(wanted) / 64)) {
        return false;
    }
    if (json_is_number(shown) && json_is_number(wanted) &&
        json_typeof(shown) != json_typeof(wanted)) {
        return json_number_value(shown) == json_number_value(wanted);
    }
    if (!is_container(shown) || !is_container(wanted)) {
        return json_equal(shown, wanted);
    }
    bool equal = json_array_size(shown) == json_array_size(wanted) &&
                 json_object_size(shown) == json_object_size(wanted);
    for (size_t i = 0; equal && i < json_array_size(shown); i++) {
        equal = same(edit, json_array_get(shown, i), json_array_get(wanted, i));
    }
    for (void *at = json_object_iter((json_t *)shown); equal && at != NULL;
         at = json_object_iter_next((json_t *)shown, at)) {
        equal = same(edit, json_object_iter_value(at),
                     json_object_get(wanted, json_object_iter_key(at)));
    }
    return equal;
}

static place_t enter(edit_t *edit, const place_t *outer, const char *field, size_t index)
{
    sps_survey_t *survey = &edit->survey;
    sps_edit_slot_t *slot =
        field != NULL ? sps_survey_fields(survey, outer->slot, outer->model.shown) : outer->slot;

    return (place_t){.outer = outer,
                     .slot = sps_survey_slot(survey, slot, field != NULL ? field : SPS_SLOT_ITEMS),
                     .field = field,
                     .index = index,
                     .is_new = outer->is_new};
}

/* Each member is there on both sides, and one that is no field is unchanged. */
static void check_members(edit_t *edit, const place_t *place, const json_t *one,
                          const json_t *other, const char *if_missing)
{
    for (void *at = json_object_iter((json_t *)one); at != NULL && !failed(edit);
         at = json_object_iter_next((json_t *)one, at)) {
        const place_t member = {.outer = place, .field = json_object_iter_key(at)};
        const json_t *counterpart = json_object_get(other, member.field);
        if (counterpart == NULL) {
            refuse(edit, &member, if_missing);
        }
        else if (member.field[0] == '@' && !same(edit, json_object_iter_value(at), counterpart)) {
            refuse(edit, &member, "cannot be changed");
        }
    }
}

static void fill_bean(edit_t *edit, const place_t *place, const apr_array_header_t *parts,
                      const json_t *wanted, void *copy)
{
    const sps_edit_format_t *format = edit->survey.format;

    if (place->is_new && format->count_fields(place->model.node) != parts->nelts) {
        refuse(edit, place, "is new, and its class has contents that are not shown");
    }
    check_members(edit, place, place->model.shown, wanted, "is missing");
    check_members(edit, place, wanted, place->model.shown, "is not a field that is shown");
    for (int i = 0; i < parts->nelts && !failed(edit); i++) {
        const sps_held_part_t *part = &APR_ARRAY_IDX(parts, i, sps_held_part_t);
        place_t inner = enter(edit, place, part->name, 0);
        const void *value = rebuild(edit, &inner, part->held, json_object_get(wanted, part->name));
        if (!failed(edit)) {
            format->set_field(&edit->survey.context, copy, part->name, value);
            locate(edit, &inner, NULL);
        }
    }
}

/* For each wanted element the stored one that equals it, or -1. Returns how many have one. */
static size_t match_elements(edit_t *edit, const apr_array_header_t *parts, const json_t *wanted,
                             int *matches, bool *taken)
{
    size_t matched = 0;
    int next = 0;

    for (size_t i = 0; i < json_array_size(wanted); i++) {
        matches[i] = -1;
        for (int step = 0; step < parts->nelts && sps_survey_spend(&edit->survey, 1); step++) {
            int at = (next + step) % parts->nelts;
            if (!taken[at] && same(edit, APR_ARRAY_IDX(parts, at, sps_held_part_t).held.shown,
                                   json_array_get(wanted, i))) {
                matches[i] = at;
                taken[at] = true;
                next = at + 1;
                matched++;
                break;
            }
        }
    }
    return matched;
}

/* The elements that changed are edits of those that are gone if the length is the same. Otherwise
 * nobody can tell which was which, and they are new. */
static bool fill_list(edit_t *edit, const place_t *place, const apr_array_header_t *parts,
                      const json_t *wanted, apr_array_header_t *items)
{
    size_t size = json_array_size(wanted);
    int *matches = apr_palloc(items->pool, size * sizeof *matches);
    bool *taken = apr_pcalloc(items->pool, (apr_size_t)parts->nelts * sizeof *taken);
    bool only_removes = match_elements(edit, parts, wanted, matches, taken) == size;
    int gone = 0;

    for (size_t i = 0; i < size && !failed(edit); i++) {
        place_t inner = enter(edit, place, NULL, i);
        sps_held_t old = {0};
        only_removes = only_removes && (i == 0 || matches[i - 1] < matches[i]);
        if (matches[i] < 0 && size == (size_t)parts->nelts) {
            while (taken[gone]) {
                gone++;
            }
            matches[i] = gone++;
        }
        if (matches[i] >= 0) {
            old = APR_ARRAY_IDX(parts, matches[i], sps_held_part_t).held;
        }
        const void *item = rebuild(edit, &inner, old, json_array_get(wanted, i));
        APR_ARRAY_PUSH(items, const void *) = item;
    }
    return only_removes;
}

static const void *new_key(edit_t *edit, const place_t *entry, const char *name)
{
    sps_survey_t *survey = &edit->survey;
    const sps_edit_slot_t *keys = sps_survey_slot(survey, entry->outer->slot, SPS_SLOT_KEYS);
    const sps_held_part_t *model = sps_slot_find(keys->models, SPS_SLOT_KEYS);

    if (model == NULL || name[0] == '@') {
        return refuse(edit, entry, SPS_EDIT_UNKNOWN);
    }
    json_t *shown = json_string(model->name);
    json_t *wanted = json_string(name);
    const void *key = survey->format->scalar(&survey->context, model->key, shown, wanted);
    json_decref(shown);
    json_decref(wanted);
    return locate(edit, entry, key);
}

static void add_entry(edit_t *edit, const place_t *place, const sps_held_part_t *old,
                      const json_t *wanted, apr_array_header_t *items)
{
    place_t inner = enter(edit, place, NULL, (size_t)items->nelts / 2);
    const void *key = old->held.shown != NULL ? old->key : new_key(edit, &inner, old->name);
    const void *value = failed(edit) ? NULL : rebuild(edit, &inner, old->held, wanted);

    APR_ARRAY_PUSH(items, const void *) = key;
    APR_ARRAY_PUSH(items, const void *) = value;
}

/* The stored keys keep their order, and new ones follow. */
static bool fill_map(edit_t *edit, const place_t *place, const apr_array_header_t *parts,
                     const json_t *wanted, apr_array_header_t *items)
{
    for (int i = 0; i < parts->nelts && !failed(edit); i++) {
        const sps_held_part_t *part = &APR_ARRAY_IDX(parts, i, sps_held_part_t);
        if (json_object_get(wanted, part->name) != NULL) {
            add_entry(edit, place, part, json_object_get(wanted, part->name), items);
        }
    }
    int kept = items->nelts;
    for (void *at = json_object_iter((json_t *)wanted); at != NULL && !failed(edit);
         at = json_object_iter_next((json_t *)wanted, at)) {
        const sps_held_part_t added = {.name = json_object_iter_key(at)};
        if (json_object_get(place->model.shown, added.name) == NULL) {
            add_entry(edit, place, &added, json_object_iter_value(at), items);
        }
    }
    return items->nelts == kept;
}

static void fill_collection(edit_t *edit, const place_t *place, const apr_array_header_t *parts,
                            const json_t *wanted, void *copy)
{
    apr_array_header_t *items = apr_array_make(parts->pool, 4, sizeof(const void *));
    bool only_removes = json_is_array(place->model.shown)
                            ? fill_list(edit, place, parts, wanted, items)
                            : fill_map(edit, place, parts, wanted, items);

    if (!failed(edit)) {
        edit->survey.format->set_items(&edit->survey.context, copy, items, only_removes);
    }
}

/* An object that others refer back to keeps its identity: at the end, its copy overwrites it. */
static const void *rebuild_container(edit_t *edit, place_t *place, const json_t *wanted)
{
    sps_survey_t *survey = &edit->survey;
    const sps_use_t *use = sps_survey_use(survey, place->model.node);
    bool keeps_identity = survey->format->overwrite != NULL && !place->is_new &&
                          (use->closes_cycle || place->outer == NULL);
    const apr_array_header_t *parts = sps_survey_parts(survey, place->model);

    if (parts == NULL || (keeps_identity && use->times_shown > 1)) {
        return refuse(edit, place,
                      parts ? "is held in two places, and in a cycle" : SPS_EDIT_FIXED);
    }
    void *copy = survey->format->copy(&survey->context, place->model.node);
    if (failed(edit)) {
        return NULL;
    }
    place->made = keeps_identity ? place->model.node : copy;
    if (sps_survey_is_bean(survey, place->model)) {
        fill_bean(edit, place, parts, wanted, copy);
    }
    else {
        fill_collection(edit, place, parts, wanted, copy);
    }
    if (keeps_identity) {
        APR_ARRAY_PUSH(edit->overwrites, const void *) = place->made;
        APR_ARRAY_PUSH(edit->overwrites, const void *) = copy;
    }
    return place->made;
}

static const void *find_enclosing(edit_t *edit, const place_t *place, const json_t *cycle)
{
    bool may_refer = edit->survey.format->overwrite != NULL &&
                     json_equal(place->model.shown, cycle) &&
                     sps_survey_is_bean(&edit->survey, place->model);

    for (const place_t *outer = place->outer; may_refer && outer != NULL; outer = outer->outer) {
        if (strcmp(sps_json_shape(outer->model.shown), sps_json_cycle(cycle)) == 0) {
            return outer->made;
        }
    }
    return refuse(edit, place, "refers back to no object that it can hold");
}

static const void *rebuild_scalar(edit_t *edit, const place_t *place, const json_t *wanted)
{
    const sps_held_t *held = json_is_string(wanted)
                                 ? sps_slot_find(place->slot->texts, json_string_value(wanted))
                                 : NULL;

    if (held != NULL && json_equal(held->shown, wanted)) {
        return held->node;
    }
    return edit->survey.format->scalar(&edit->survey.context, place->model.node, place->model.shown,
                                       wanted);
}

static bool can_model(const edit_t *edit, sps_held_t held, const json_t *wanted)
{
    if (held.node == NULL) {
        return false;
    }
    return strcmp(sps_json_shape(held.shown), sps_json_shape(wanted)) == 0 ||
           (is_empty(wanted) && is_container(held.shown) && !sps_json_cycle(held.shown) &&
            !sps_survey_is_bean(&edit->survey, held));
}

/* What is stored in this very place, or else in another object's. */
static bool choose_model(edit_t *edit, place_t *place, sps_held_t old, const json_t *wanted)
{
    const sps_held_t *other = sps_slot_find(place->slot->models, sps_json_shape(wanted));

    if (can_model(edit, old, wanted)) {
        place->model = old;
    }
    else if (other != NULL) {
        place->model = *other;
        place->is_new = true;
    }
    return place->model.node != NULL;
}

static const void *rebuild_unmodelled(edit_t *edit, const place_t *place, const json_t *wanted)
{
    if (sps_json_class(wanted) != NULL) {
        return refuse(edit, place, "has a class that the stored value does not hold there");
    }
    if (place->slot->models != NULL || place->field == NULL || is_container(wanted)) {
        return refuse(edit, place, place->slot->models ? SPS_EDIT_UNFIT : SPS_EDIT_UNKNOWN);
    }
    return edit->survey.format->declared(&edit->survey.context, place->outer->model.node,
                                         place->field, wanted);
}

static const void *rebuild_changed(edit_t *edit, place_t *place, sps_held_t old,
                                   const json_t *wanted)
{
    if (json_is_null(wanted)) {
        return place->field != NULL ? NULL : refuse(edit, place, "is a null in a collection");
    }
    if (!choose_model(edit, place, old, wanted)) {
        return rebuild_unmodelled(edit, place, wanted);
    }
    if (sps_json_cycle(wanted) != NULL) {
        return find_enclosing(edit, place, wanted);
    }
    return is_container(wanted) ? rebuild_container(edit, place, wanted)
                                : rebuild_scalar(edit, place, wanted);
}

/* A new object gets its own copy of what it has in common with its model, where one can be made. */
static const void *rebuild(edit_t *edit, place_t *place, sps_held_t old, const json_t *wanted)
{
    bool is_unchanged = same(edit, old.shown, wanted);

    if (is_unchanged && !(place->is_new && is_container(wanted))) {
        return old.node;
    }
    const void *made = failed(edit) ? NULL : rebuild_changed(edit, place, old, wanted);
    if (failed(edit) && is_unchanged && edit->survey.effort > 0 && !sps_json_cycle(wanted)) {
        edit->survey.context.problem = edit->where = NULL;
        return old.node;
    }
    return locate(edit, place, made);
}

/* Whether an "@class" is in it: one of `classes`, or with NULL any. */
static bool names_class(const json_t *json, const sps_edit_slot_t *classes)
{
    const char *name = sps_json_class(json);
    bool found = name != NULL && (classes == NULL || sps_slot_find(classes->inner, name) != NULL);

    for (size_t i = 0; !found && i < json_array_size(json); i++) {
        found = names_class(json_array_get(json, i), classes);
    }
    for (void *at = json_object_iter((json_t *)json); !found && at != NULL;
         at = json_object_iter_next((json_t *)json, at)) {
        found = names_class(json_object_iter_value(at), classes);
    }
    return found;
}

static sps_code_t apply(edit_t *edit, sps_held_t root, const json_t *json, sps_buffer_t *out,
                        sps_result_t *result)
{
    sps_survey_t *survey = &edit->survey;
    place_t place = {.slot = &survey->root};

    sps_survey(survey, root);
    if (!failed(edit) && !names_class(json, &survey->classes)) {
        return sps_answer(result, SPS_ABSENT);
    }
    const void *made = rebuild(edit, &place, root, json);
    if (failed(edit)) {
        return sps_fail(result, SPS_E_INVALID, REFUSED "%.120s %s",
                        *edit->where != '\0' ? edit->where : "the value", survey->context.problem);
    }
    const void *const *nodes = (const void *const *)edit->overwrites->elts;
    for (int i = 0; i < edit->overwrites->nelts; i += 2) {
        survey->format->overwrite(nodes[i], nodes[i + 1]);
    }
    return survey->format->write(made, out, result);
}

static sps_code_t edit_stored(const json_t *json, sps_bytes_t stored, sps_buffer_t *out,
                              apr_pool_t *scratch, sps_result_t *result)
{
    edit_t edit = {
        .survey = {.format = sps_java_is_stream(stored) ? &sps_edit_java : &sps_edit_json,
                   .context = {.builder = {.pool = scratch}}},
        .overwrites = apr_array_make(scratch, 2, sizeof(const void *))};
    sps_buffer_t text = {.pool = scratch};
    const void *root = NULL;

    if (sps_value_render(stored, SHOWN_MAX, &text, result) == SPS_E_TOO_LARGE) {
        return sps_fail(result, SPS_E_TOO_LARGE, REFUSED "the stored value is too large to edit");
    }
    /* What cannot be decoded was never shown, so this is no edit of it. */
    if (result->code != SPS_OK ||
        edit.survey.format->read(stored, &root, scratch, result) != SPS_OK) {
        return sps_answer(result, SPS_ABSENT);
    }
    json_t *shown = json_loadb(text.data, text.size, JSON_DECODE_ANY | JSON_ALLOW_NUL, NULL);
    if (shown == NULL) {
        return sps_fail(result, SPS_E_INVALID,
                        REFUSED
                        "the stored value has a number of more than 64 bits, or a key with a NUL");
    }
    apply(&edit, (sps_held_t){root, shown}, json, out, result);
    json_decref(shown);
    return result->code;
}

sps_code_t sps_edit(const json_t *json, sps_bytes_t stored, sps_bytes_t *value, apr_pool_t *pool,
                    sps_result_t *result)
{
    sps_buffer_t out = {.pool = pool};
    apr_pool_t *scratch;

    if (stored.data == NULL || !names_class(json, NULL)) {
        return sps_answer(result, SPS_ABSENT);
    }
    apr_pool_create(&scratch, pool);
    if (edit_stored(json, stored, &out, scratch, result) == SPS_OK) {
        *value = sps_buffer_bytes(&out);
    }
    apr_pool_destroy(scratch);
    return result->code;
}
