/* Rendering a stored value as JSON: the limits and the rule on credentials that both forms of
 * value share. The first failure sticks, and turns what follows into no-ops. */
#ifndef SPS_RENDER_H
#define SPS_RENDER_H

#include "codec/chars.h"
#include "codec/java.h"
#include "codec/json.h"
#include "codec/secrets.h"
#include "codec/security.h"

/* Where in a value the rendering is. Whoever changes it puts it back. */
typedef struct sps_render_scope_t {
    bool has_secrets;  /* inside one of Spring Security's objects, or an app's own user */
    sps_chars_t owner; /* the class of the nearest object that is no collection */
} sps_render_scope_t;

typedef struct sps_render_t {
    sps_buffer_t *out;
    apr_size_t start;
    apr_size_t most; /* the size that `out` may reach */
    uint64_t effort; /* what is left for work that has no output to bound it */
    int depth;       /* of JSON arrays and objects */
    bool is_untyped; /* JSON names no classes */
    sps_render_scope_t scope;
    apr_pool_t *scratch;
    sps_result_t *result;
} sps_render_t;

void sps_render_begin(sps_render_t *render, sps_bytes_t value, apr_size_t limit, sps_buffer_t *out,
                      sps_result_t *result);

/* Frees the scratch pool, and takes the output back after a failure. */
sps_code_t sps_render_end(sps_render_t *render);

/* A pool that lasts until the end. It is only made when first asked for. */
apr_pool_t *sps_render_scratch(sps_render_t *render);

/* Accounts for work, about a unit for a byte handled. False once the rendering has failed. */
bool sps_render_spend(sps_render_t *render, uint64_t effort);

void sps_render_fail(sps_render_t *render, sps_code_t code, const char *problem);

/* Begins an array or an object. If that is true, sps_render_close() follows. */
bool sps_render_open(sps_render_t *render, char bracket);
void sps_render_close(sps_render_t *render, char bracket);

/* The comma before an element or a member, if one is due. */
void sps_render_separate(sps_render_t *render);

void sps_render_string(sps_render_t *render, sps_chars_t chars);

/* Begins a member. */
void sps_render_key(sps_render_t *render, sps_chars_t name);

/* How much of a field or a map's entry may be shown. */
sps_secrecy_t sps_render_secrecy(sps_render_t *render, sps_chars_t name, bool is_text);

/* A string, up to its first question mark. */
void sps_render_without_query(sps_render_t *render, sps_chars_t url);

void sps_render_primitive(sps_render_t *render, char type, int64_t number);
void sps_render_java(sps_render_t *render, const sps_java_node_t *root);
void sps_render_json(sps_render_t *render, const sps_json_node_t *root);

#endif
