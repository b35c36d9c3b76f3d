#include "config.h"
#include "session/export.h"
#include "session/session_private.h"

#include <stdlib.h>

#include <apr_fnmatch.h>

#include "codec/value.h"

#define FEW_ATTRIBUTES 16

bool sps_attribute_exported(const char *name, const apr_array_header_t *patterns)
{
    bool reserved = sps_attribute_reserved(name);

    for (int i = 0; patterns != NULL && i < patterns->nelts; i++) {
        const char *pattern = APR_ARRAY_IDX(patterns, i, const char *);
        if (strcmp(pattern, name) == 0 ||
            (!reserved && apr_fnmatch(pattern, name, 0) == APR_SUCCESS)) {
            return true;
        }
    }
    return patterns == NULL && !reserved;
}

static int by_size(const void *left, const void *right)
{
    const sps_attribute_t *a = left;
    const sps_attribute_t *b = right;

    if (a->value.size != b->value.size) {
        return a->value.size < b->value.size ? -1 : 1;
    }
    return strcmp(a->name, b->name);
}

/* For the few that most sessions have, qsort() takes longer to set up than this takes to finish. */
static void sort_by_size(sps_attribute_t *attributes, int count)
{
    if (count > FEW_ATTRIBUTES) {
        qsort(attributes, (size_t)count, sizeof *attributes, by_size);
        return;
    }
    for (int sorted = 1; sorted < count; sorted++) {
        sps_attribute_t next = attributes[sorted];
        int at = sorted;
        for (; at > 0 && by_size(&next, &attributes[at - 1]) < 0; at--) {
            attributes[at] = attributes[at - 1];
        }
        attributes[at] = next;
    }
}

/* Smallest first, so that one large value does not crowd out the others. Also estimates the room
 * that they take. */
static apr_array_header_t *choose(const apr_array_header_t *all, const apr_array_header_t *patterns,
                                  apr_size_t *room, apr_pool_t *pool)
{
    apr_array_header_t *picked = apr_array_make(pool, all->nelts, sizeof(sps_attribute_t));

    for (int i = 0; i < all->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(all, i, sps_attribute_t);
        if (attribute->value.data != NULL && sps_attribute_exported(attribute->name, patterns)) {
            APR_ARRAY_PUSH(picked, sps_attribute_t) = *attribute;
            *room += strlen(attribute->name) + attribute->value.size;
        }
    }
    sort_by_size((sps_attribute_t *)picked->elts, picked->nelts);
    return picked;
}

static void list_add(sps_buffer_t *list, const char *text)
{
    sps_buffer_add_byte(list, list->size == 0 ? '[' : ',');
    sps_json_add_string(list, text, strlen(text));
}

/* NULL if it is over the limit. */
static const char *list_end(sps_buffer_t *list, apr_size_t limit)
{
    sps_buffer_add_text(list, list->size == 0 ? "[]" : "]");
    return list->size <= limit ? sps_buffer_text(list) : NULL;
}

static bool add_member(sps_buffer_t *object, const sps_attribute_t *attribute,
                       sps_serializer_t serializer, apr_size_t limit)
{
    apr_size_t start = object->size;
    sps_result_t ignored;

    if (start > 1) {
        sps_buffer_add_byte(object, ',');
    }
    sps_json_add_string(object, attribute->name, strlen(attribute->name));
    sps_buffer_add_byte(object, ':');
    if (object->size + 1 >= limit ||
        sps_attribute_render(attribute->name, attribute->value, serializer,
                             limit - object->size - 1, object, &ignored) != SPS_OK) {
        object->size = start;
        return false;
    }
    return true;
}

static const char *export_authorities(const sps_login_t *user, apr_size_t limit, apr_pool_t *pool)
{
    sps_buffer_t list = {.pool = pool};

    for (int i = 0; i < user->authorities->nelts; i++) {
        list_add(&list, APR_ARRAY_IDX(user->authorities, i, const char *));
    }
    return list_end(&list, limit);
}

sps_export_t sps_session_export(sps_session_t *session, const apr_array_header_t *patterns,
                                apr_size_t limit, bool rewrite, apr_pool_t *pool)
{
    apr_size_t room = 64;
    const apr_array_header_t *picked =
        choose(sps_session_record(session)->attributes, patterns, &room, pool);
    const sps_login_t *user = sps_session_user(session);
    sps_buffer_t object = {.pool = pool};
    sps_buffer_t omitted = {.pool = pool};
    sps_export_t export = {0};

    sps_buffer_reserve(&object, room < limit ? room : limit);
    sps_buffer_add_byte(&object, '{');
    for (int i = 0; i < picked->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(picked, i, sps_attribute_t);
        if (!add_member(&object, attribute, session->rules->serializer, limit)) {
            list_add(&omitted, attribute->name);
        }
        else if (rewrite) {
            sps_session_rewrite(session, attribute->name);
        }
    }
    sps_buffer_add_byte(&object, '}');
    export.attributes = sps_buffer_text(&object);

    if (user != NULL) {
        export.authorities = export_authorities(user, limit, pool);
        if (export.authorities == NULL) {
            list_add(&omitted, SPS_CONTEXT_ATTRIBUTE);
        }
    }
    if (omitted.size > 0) {
        const char *names = list_end(&omitted, limit);
        export.omitted = names != NULL ? names : "[\"*\"]";
    }
    return export;
}
