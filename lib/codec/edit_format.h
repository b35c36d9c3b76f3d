/* What an edit needs of a stored value's format. A node is NULL for null. */
#ifndef SPS_EDIT_FORMAT_H
#define SPS_EDIT_FORMAT_H

#include <apr_tables.h>

#include "codec/chars.h"
#include "codec/jdk.h"
#include "codec/value.h"

#define SPS_EDIT_UNFIT "does not fit the Java type that is stored there"
#define SPS_EDIT_FIXED "is of a class that cannot be edited"
#define SPS_EDIT_UNKNOWN "has a Java type that the stored value does not show"
#define SPS_EDIT_CONSTANT "may be an enum, and the stored value has no such constant there"

/* A function that refuses sets `problem`, which completes a sentence about the node. */
typedef struct sps_edit_context_t {
    sps_jdk_builder_t builder; /* its pool is for everything */
    const char *problem;
} sps_edit_context_t;

static inline void *sps_edit_refuse(sps_edit_context_t *context, const char *problem)
{
    context->problem = problem;
    return NULL;
}

typedef struct sps_edit_format_t {
    sps_code_t (*read)(sps_bytes_t stored, const void **root, apr_pool_t *pool,
                       sps_result_t *result);
    sps_code_t (*write)(const void *root, sps_buffer_t *out, sps_result_t *result);

    /* How many things an object holds, shown or not; -1 if the node is a collection. */
    int (*count_fields)(const void *node);
    const void *(*field)(sps_edit_context_t *context, const void *object, const char *name);
    /* Pushes a list's elements, or each key of a map and then its value. */
    void (*items)(sps_edit_context_t *context, const void *collection, apr_array_header_t *items);

    /* A shallow copy of an object or a collection, for the next two to change. */
    void *(*copy)(sps_edit_context_t *context, const void *node);
    void (*set_field)(sps_edit_context_t *context, void *object, const char *name,
                      const void *value);
    /* `only_removes`: the elements or keys are stored ones, in their stored order. */
    void (*set_items)(sps_edit_context_t *context, void *collection,
                      const apr_array_header_t *items, bool only_removes);
    /* Makes all that refers to `node` refer to `copy`'s contents. NULL in a format that has no
     * references. */
    void (*overwrite)(const void *node, const void *copy);

    /* A string, number or boolean with the type of `model`, which is shown as `shown`. */
    const void *(*scalar)(sps_edit_context_t *context, const void *model, const json_t *shown,
                          const json_t *wanted);
    /* The same for a field that is null wherever it is stored. */
    const void *(*declared)(sps_edit_context_t *context, const void *object, const char *name,
                            const json_t *wanted);
} sps_edit_format_t;

extern const sps_edit_format_t sps_edit_java;
extern const sps_edit_format_t sps_edit_json;

/* Whether a class belongs to the platform or a framework. Its fields may name classes and methods,
 * or say who may do what, so they are not an app's to change. */
static inline bool sps_edit_is_forbidden(sps_chars_t class_name)
{
    static const char *const packages[] = {
        "java.",   "javax.", "jakarta.", "jdk.",           "sun.",        "com.sun.",
        "kotlin.", "scala.", "groovy.",  "org.hibernate.", "org.apache.", "org.springframework.",
    };

    for (apr_size_t i = 0; i < sizeof packages / sizeof *packages; i++) {
        if (sps_chars_start_with(class_name, packages[i])) {
            return true;
        }
    }
    return false;
}

#endif
