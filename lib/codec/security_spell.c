/* Whether a principal of an app's own class bears out a name that Java computed at some time. It
 * works on the context's JSON, where each value is text and no password is. */
#include "config.h"
#include "codec/security.h"

#include <apr_cstr.h>
#include <apr_lib.h>

#include "codec/json.h"
#include "codec/value.h"

#define JSON_MAX ((apr_size_t)1024 * 1024)
#define FIELDS_MAX 256
#define WRAPPERS_MAX 3

/* How a position in the name can be reached. */
enum {
    REACHED = 1,
    REACHED_THROUGH_NAME = 2
};

typedef struct piece_t {
    const char *text;
    bool names_user; /* as "alice" does in "acme/alice", and "acme" does not */
} piece_t;

static bool is_separator(char c)
{
    return apr_isascii(c) && !apr_isalnum(c);
}

/* Fields such as "role" and "createdBy" may well say "admin" of a user who is not. */
static bool may_name_user(const char *field, bool has_username)
{
    apr_size_t length = strlen(field);

    if (has_username) {
        return apr_cstr_casecmp(field, "username") == 0 || apr_cstr_casecmp(field, "email") == 0 ||
               apr_cstr_casecmp(field, "id") == 0;
    }
    return strcasestr(field, "role") == NULL &&
           (length < 2 || strcmp(field + length - 2, "By") != 0);
}

static apr_array_header_t *collect_pieces(const sps_json_node_t *object, apr_pool_t *pool)
{
    apr_array_header_t *pieces = apr_array_make(pool, 8, sizeof(piece_t));
    bool has_username =
        sps_json_member(object, "username") != NULL || sps_json_member(object, "userName") != NULL;

    for (const sps_json_node_t *member = object->first;
         member != NULL && pieces->nelts < FIELDS_MAX; member = member->next) {
        if (member->kind == SPS_JSON_STRING || member->kind == SPS_JSON_NUMBER) {
            const char *field = sps_chars_text(sps_json_chars(member->key), pool);
            const char *text = sps_chars_text(sps_json_chars(member->text), pool);
            if (field != NULL && field[0] != '@' && text != NULL && text[0] != '\0') {
                APR_ARRAY_PUSH(pieces, piece_t) =
                    (piece_t){text, may_name_user(field, has_username)};
            }
        }
    }
    return pieces;
}

/* Whether the name is whole pieces with separators between them, and one names the user. */
static bool is_made_of(const char *name, const apr_array_header_t *pieces, apr_pool_t *pool)
{
    apr_size_t length = strlen(name);
    unsigned char *reached = apr_pcalloc(pool, length + 1);

    reached[0] = REACHED;
    for (apr_size_t at = 0; at < length; at++) {
        if (is_separator(name[at])) {
            reached[at + 1] |= reached[at];
        }
        for (int i = 0; reached[at] != 0 && i < pieces->nelts; i++) {
            const piece_t *piece = &APR_ARRAY_IDX(pieces, i, piece_t);
            const char *rest = apr_cstr_skip_prefix(name + at, piece->text);
            if (rest != NULL && is_separator(*rest)) {
                reached[rest - name] |=
                    reached[at] | (piece->names_user ? REACHED_THROUGH_NAME : 0);
            }
        }
    }
    return (reached[length] & REACHED_THROUGH_NAME) != 0;
}

/* A principal with no text of its own wraps the object that has it. */
static bool spells(const sps_json_node_t *object, const char *name, int wrappers, apr_pool_t *pool)
{
    if (object == NULL || object->kind != SPS_JSON_OBJECT || wrappers > WRAPPERS_MAX) {
        return false;
    }
    const apr_array_header_t *pieces = collect_pieces(object, pool);
    if (pieces->nelts > 0) {
        return is_made_of(name, pieces, pool);
    }
    const sps_json_node_t *member = object->first;
    while (member != NULL && !spells(member, name, wrappers + 1, pool)) {
        member = member->next;
    }
    return member != NULL;
}

bool sps_security_spells(sps_bytes_t context, const char *name, apr_pool_t *pool)
{
    sps_buffer_t json = {0};
    sps_json_node_t root;
    sps_result_t ignored;

    apr_pool_create(&json.pool, pool);
    bool spelled = sps_value_render(context, JSON_MAX, &json, &ignored) == SPS_OK &&
                   sps_json_read(sps_buffer_bytes(&json), &root, json.pool, &ignored) == SPS_OK &&
                   spells(sps_json_member(sps_json_member(&root, "authentication"), "principal"),
                          name, 0, json.pool);
    apr_pool_destroy(json.pool);
    return spelled;
}
