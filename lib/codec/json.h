/* Stored JSON, as Jackson writes it with default typing.
 *
 * Jansson does not read it: it refuses or changes some of what Jackson writes (a BigInteger, the
 * digits of a BigDecimal, half a surrogate pair, a NUL in a key, a map's own "@class" beside
 * Jackson's). Here numbers and strings stay as they are written, and nothing is copied. */
#ifndef SPS_JSON_H
#define SPS_JSON_H

#include "codec/chars.h"

typedef enum sps_json_kind_t {
    SPS_JSON_NULL,
    SPS_JSON_FALSE,
    SPS_JSON_TRUE,
    SPS_JSON_NUMBER,
    SPS_JSON_STRING,
    SPS_JSON_ARRAY,
    SPS_JSON_OBJECT
} sps_json_kind_t;

typedef struct sps_json_node_t {
    sps_json_kind_t kind;
    sps_bytes_t text; /* of a scalar; a string's is without its quotes */
    sps_bytes_t key;  /* of an object's member */
    const struct sps_json_node_t *first;
    const struct sps_json_node_t *next;
} sps_json_node_t;

/* Whether reading it needs a pool. */
bool sps_json_is_container(sps_bytes_t text);

/* The nodes point into the text. `pool` may be NULL for what is not a container. */
sps_code_t sps_json_read(sps_bytes_t text, sps_json_node_t *root, apr_pool_t *pool,
                         sps_result_t *result);

static inline sps_chars_t sps_json_chars(sps_bytes_t text)
{
    return sps_chars(text, SPS_ENCODING_JSON);
}

bool sps_json_text_is(sps_bytes_t text, const char *ascii);

/* The first member of that name, or NULL. Takes any node, NULL too. */
const sps_json_node_t *sps_json_member(const sps_json_node_t *object, const char *name);

/* A value without the type that Jackson gave it, as `["CLASS",VALUE]` or as a member "@class". */
typedef struct sps_json_typed_t {
    const sps_json_node_t *value;
    const sps_json_node_t *type; /* the string that names the class, or NULL */
} sps_json_typed_t;

sps_json_typed_t sps_json_unwrap(const sps_json_node_t *node);

/* Whether the class of an object is a map of the JDK or of a library that we know. */
bool sps_json_is_map(sps_json_typed_t typed);

/* Whether a string is written as an enum's constants usually are. */
bool sps_json_looks_constant(sps_bytes_t text);

/* If the value is a date or a time, appends its ISO 8601 text, with no quotes. */
bool sps_json_add_time(sps_buffer_t *out, sps_json_typed_t typed);

#endif
