/* What a stored value holds, and where: the classes and types that an edit of it may use. */
#ifndef SPS_EDIT_SURVEY_H
#define SPS_EDIT_SURVEY_H

#include <apr_hash.h>

#include "codec/edit_format.h"

/* A stored node, and the JSON that apps are shown for it. */
typedef struct sps_held_t {
    const void *node;
    const json_t *shown;
} sps_held_t;

/* A field, an element or an entry. */
typedef struct sps_held_part_t {
    const char *name; /* NULL for an element */
    const void *key;  /* of an entry */
    sps_held_t held;
} sps_held_part_t;

/* A place that has one Java type: a field of a class, or the elements or the keys of that. */
typedef struct sps_edit_slot_t {
    apr_hash_t *models; /* by shape, the first sps_held_t that was met there */
    apr_hash_t *texts;  /* by its text, the sps_held_t of each string that was */
    apr_hash_t *inner;  /* by name, the sps_edit_slot_t of each of its parts */
} sps_edit_slot_t;

#define SPS_SLOT_ITEMS "[]"
#define SPS_SLOT_KEYS "{}" /* its one model has this shape too, and is an sps_held_part_t */

typedef struct sps_survey_t {
    const sps_edit_format_t *format;
    sps_edit_context_t context;
    uint64_t effort;         /* what is left */
    sps_edit_slot_t root;    /* of the whole value */
    sps_edit_slot_t classes; /* has a part for each class */
    apr_hash_t *uses;        /* by node, an sps_use_t for each object and collection */
} sps_survey_t;

typedef struct sps_use_t {
    const void *node;
    int times_shown;
    bool closes_cycle; /* something inside it refers back to it */
} sps_use_t;

/* Takes stock of a value. `format` and the context's pool must be set. */
void sps_survey(sps_survey_t *survey, sps_held_t root);

/* False, with the context's problem set, once the work is too much. */
bool sps_survey_spend(sps_survey_t *survey, uint64_t effort);

/* Whether it is shown as its fields. */
bool sps_survey_is_bean(const sps_survey_t *survey, sps_held_t held);

/* Of sps_held_part_t; NULL if what is shown cannot be matched with what is stored. */
apr_array_header_t *sps_survey_parts(sps_survey_t *survey, sps_held_t held);

sps_use_t *sps_survey_use(sps_survey_t *survey, const void *node);

/* The slot of a part. For a field, `outer` is what sps_survey_fields() gives. */
sps_edit_slot_t *sps_survey_slot(sps_survey_t *survey, sps_edit_slot_t *outer, const char *name);
sps_edit_slot_t *sps_survey_fields(sps_survey_t *survey, sps_edit_slot_t *slot, const json_t *bean);

/* Its "@class", or NULL. */
const char *sps_json_class(const json_t *json);

/* The class that a {"@cycle": ...} refers back to, or NULL. */
const char *sps_json_cycle(const json_t *json);

/* Its class, or else a sign for its kind of JSON. */
const char *sps_json_shape(const json_t *json);

static inline void *sps_slot_find(apr_hash_t *hash, const char *key)
{
    return hash != NULL ? apr_hash_get(hash, key, APR_HASH_KEY_STRING) : NULL;
}

#endif
