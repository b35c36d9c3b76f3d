/* The text that PHP serializes $_SESSION to, taken apart and put together again without PHP: no
 * class is loaded and no code runs. Every function is safe on hostile bytes. */
#ifndef SPS_APPS_SERIALIZED_H
#define SPS_APPS_SERIALIZED_H

#include <apr_tables.h>

#include "base/buffer.h"

/* The values of session.serialize_handler. */
typedef enum sps_php_format_t {
    SPS_PHP_DELIMITED, /* php */
    SPS_PHP_ARRAY,     /* php_serialize */
    SPS_PHP_BINARY,    /* php_binary */
    SPS_PHP_UNKNOWN
} sps_php_format_t;

sps_php_format_t sps_php_format(const char *name);

typedef struct sps_php_token_t {
    char type;        /* PHP's letter for it, or the brace that ends an array or an object */
    sps_bytes_t text; /* a scalar's, a count's or a reference's; for an object, its class */
    sps_bytes_t data; /* what a Serializable object wrote */
} sps_php_token_t;

/* Takes the first token off `rest`. False if there is none. */
bool sps_php_next(sps_bytes_t *rest, sps_php_token_t *token);

/* The number that a token of type d spells. */
bool sps_php_double(sps_bytes_t text, double *number);

/* Whether two texts are the same but for how they spell their floats. */
bool sps_php_same(sps_bytes_t one, sps_bytes_t other);

/* A number between two texts, as in "a:", 2, ":{". */
void sps_php_add_number(sps_buffer_t *out, const char *before, int64_t number, const char *after);

void sps_php_add_string(sps_buffer_t *out, sps_bytes_t text);

/* As PHP writes an array's key: as an integer, if it is just how one is spelled. */
void sps_php_add_key(sps_buffer_t *out, sps_bytes_t key);

/* One top-level key of $_SESSION. PHP numbers all the values of a text in order, and writes an
 * object or a reference that it meets again as that number. */
typedef struct sps_php_variable_t {
    sps_bytes_t key;
    sps_bytes_t value;
    struct sps_php_variable_t *leader; /* the first of those that share something with this one */
    apr_array_header_t *references;    /* NULL if it has none */
    bool uncounted; /* it holds a Serializable object, which takes numbers that only it knows */
    int64_t first;  /* its first number in the text that it was last read from or written to */
    int64_t count;
} sps_php_variable_t;

/* Of sps_php_variable_t *, which point into `text`. NULL if the text is not in this format, or has
 * references whose numbers cannot be followed. */
apr_array_header_t *sps_php_split(sps_php_format_t format, sps_bytes_t text, apr_pool_t *pool);

bool sps_php_key_fits(sps_php_format_t format, sps_bytes_t key);

/* Variables of any origin as one text. Their keys fit; those with one leader are all there, in
 * their order; and none with a reference follows one that is uncounted. */
sps_bytes_t sps_php_join(sps_php_format_t format, const apr_array_header_t *variables,
                         apr_pool_t *pool);

#endif
