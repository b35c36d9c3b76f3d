/* One way to look into an object, whether a Java stream or Jackson's JSON holds it. Every function
 * takes any node, and NULL for null or for what is missing. */
#ifndef SPS_ACCESSOR_H
#define SPS_ACCESSOR_H

#include "codec/chars.h"

typedef enum sps_flag_t {
    SPS_FLAG_MISSING,
    SPS_FLAG_FALSE, /* or anything else that is not true */
    SPS_FLAG_TRUE
} sps_flag_t;

/* Returns false to stop. */
typedef bool sps_accessor_visit_t(void *baton, const void *element);

typedef struct sps_accessor_t {
    /* A stream also tells the superclasses; JSON has only the class itself. */
    bool (*is_a)(const void *node, const char *class_name);
    const void *(*field)(const void *node, const char *name);
    sps_flag_t (*flag)(const void *node, const char *name);
    const void *(*entry)(const void *map, sps_chars_t key);

    /* These are false if the node is not of that kind. */
    bool (*class_name)(const void *node, sps_chars_t *name);
    bool (*constant)(const void *node, sps_chars_t *name); /* of an enum */
    bool (*string)(const void *node, sps_chars_t *chars);
    bool (*integer)(const void *node, int64_t *number);
    bool (*integer_field)(const void *node, const char *name, int64_t *number);
    bool (*each)(const void *collection, sps_accessor_visit_t *visit, void *baton);
} sps_accessor_t;

/* Reads a stored value into `pool`. */
sps_code_t sps_accessor_open(sps_bytes_t value, const sps_accessor_t **accessor, const void **root,
                             apr_pool_t *pool, sps_result_t *result);

/* A string node as UTF-8. NULL if it is none, or holds a NUL or half a surrogate pair. */
const char *sps_accessor_text(const sps_accessor_t *accessor, const void *node, apr_pool_t *pool);

#endif
