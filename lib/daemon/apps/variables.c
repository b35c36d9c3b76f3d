/* Which attributes hold which keys of $_SESSION. */
#include "config.h"
#include "daemon/apps/variables.h"

#include <limits.h>
#include <stdlib.h>

#include <apr_hash.h>
#include <apr_strings.h>

#include "daemon/apps/plain_value.h"
#include "session/export.h"

#define WHOLE SPS_PACKED_PREFIX "all" /* a text that cannot be taken apart */
#define ORDER SPS_PHP_PREFIX "order"  /* the keys, unless they are in sorted order */

#define VARIABLE(variables, index) APR_ARRAY_IDX(variables, index, sps_php_variable_t *)

static const sps_bytes_t none = {0};

static void *find_key(apr_hash_t *table, sps_bytes_t key)
{
    return apr_hash_get(table, key.data, (apr_ssize_t)key.size);
}

static void put_key(apr_hash_t *table, sps_bytes_t key, const void *value)
{
    apr_hash_set(table, key.data, (apr_ssize_t)key.size, value);
}

static const char *key_text(sps_bytes_t key, apr_pool_t *pool)
{
    return apr_pstrmemdup(pool, (const char *)key.data, key.size);
}

/* Whether the app has this key to read and write. */
static bool is_shown(const sps_variables_t *variables, const char *name)
{
    return !variables->shared ||
           (!sps_attribute_reserved(name) && sps_attribute_exported(name, variables->exported));
}

/* The name of the ordinary attribute for a key; NULL if there can be none. */
static const char *plain_name(sps_bytes_t key, apr_pool_t *pool)
{
    const char *name = key_text(key, pool);
    sps_result_t ignored;

    bool usable = key.size > 0 && strlen(name) == key.size && !sps_attribute_reserved(name) &&
                  sps_attribute_check_name(name, &ignored) == SPS_OK;
    return usable ? name : NULL;
}

/* No `name`, no change. */
static void change(const sps_variables_t *variables, const char *name, sps_bytes_t value)
{
    if (name != NULL) {
        APR_ARRAY_PUSH(variables->packer.changes, sps_attribute_t) = (sps_attribute_t){name, value};
    }
}

static void remove_each(const sps_variables_t *variables, bool plain_too)
{
    const apr_array_header_t *attributes =
        sps_session_record(variables->packer.session)->attributes;

    for (int i = 0; i < attributes->nelts; i++) {
        const char *name = APR_ARRAY_IDX(attributes, i, sps_attribute_t).name;
        if (sps_packed_is_name(name)) {
            sps_packed_write(&variables->packer, name, none);
        }
        else if (plain_too && !sps_attribute_reserved(name)) {
            change(variables, name, none);
        }
    }
}

void sps_variables_drop_packed(const sps_variables_t *variables)
{
    remove_each(variables, false);
}

/* ---- The order of the keys, which stores do not keep ---- */

typedef struct placed_t {
    sps_php_variable_t *variable;
    int rank;
    int arrival;
} placed_t;

/* Each stored key's place, as an int. */
static apr_hash_t *stored_ranks(const sps_variables_t *variables)
{
    sps_bytes_t rest = sps_packed_read(variables->packer.session, ORDER, variables->pool);
    apr_hash_t *ranks = apr_hash_make(variables->pool);
    sps_php_token_t key;

    for (int rank = 0; sps_php_next(&rest, &key) && key.type == 's'; rank++) {
        put_key(ranks, key.text, apr_pmemdup(variables->pool, &rank, sizeof rank));
    }
    return ranks;
}

static int by_rank(const void *left, const void *right)
{
    const placed_t *a = left;
    const placed_t *b = right;

    if (a->rank != b->rank) {
        return a->rank < b->rank ? -1 : 1;
    }
    if (a->rank == INT_MAX) {
        sps_bytes_t one = a->variable->key;
        sps_bytes_t other = b->variable->key;
        int order = memcmp(one.data, other.data, one.size < other.size ? one.size : other.size);
        if (order != 0 || one.size != other.size) {
            return order != 0 ? order : (one.size > other.size) - (one.size < other.size);
        }
    }
    return a->arrival - b->arrival;
}

/* The keys that the stored order names come first, and the others follow sorted. */
static placed_t *place(const sps_variables_t *variables, const apr_array_header_t *all)
{
    placed_t *places = apr_palloc(variables->pool, (apr_size_t)all->nelts * sizeof *places);
    apr_hash_t *ranks = stored_ranks(variables);

    for (int i = 0; i < all->nelts; i++) {
        const int *rank = find_key(ranks, VARIABLE(all, i)->key);
        places[i] = (placed_t){VARIABLE(all, i), rank != NULL ? *rank : INT_MAX, i};
    }
    qsort(places, (size_t)all->nelts, sizeof *places, by_rank);
    return places;
}

static void store_order(const sps_variables_t *variables, const apr_array_header_t *all)
{
    const placed_t *places = place(variables, all);
    sps_buffer_t keys = {.pool = variables->pool};
    bool in_order = true;

    for (int i = 0; i < all->nelts; i++) {
        in_order &= places[i].arrival == i;
        sps_php_add_string(&keys, VARIABLE(all, i)->key);
    }
    if (!in_order) {
        sps_packed_write(&variables->packer, ORDER, sps_buffer_bytes(&keys));
    }
}

/* Parallel requests can leave an order that the references do not allow, or a key both packed and
 * plain. Then the order is that of arrival, in which references point back and PHP lets the plain
 * value, the later one, win; except that what is uncounted goes last. */
static apr_array_header_t *arrange(const sps_variables_t *variables, const apr_array_header_t *all)
{
    apr_array_header_t *arranged = apr_array_make(variables->pool, all->nelts, all->elt_size);
    placed_t *places = place(variables, all);
    int *position = apr_palloc(variables->pool, (apr_size_t)all->nelts * sizeof *position);
    bool uncounted = false;
    bool refers = false;
    bool allowed = true;

    for (int i = 0; i < all->nelts; i++) {
        position[places[i].arrival] = i;
    }
    for (int i = 0; i < all->nelts; i++) {
        const sps_php_variable_t *variable = VARIABLE(all, i);
        allowed &= variable->leader == variable || position[i - 1] < position[i];
        uncounted |= variable->uncounted;
        refers |= variable->references != NULL;
    }
    if (!allowed || (uncounted && refers)) {
        for (int i = 0; i < all->nelts; i++) {
            places[i].rank = places[i].variable->uncounted;
        }
        qsort(places, (size_t)all->nelts, sizeof *places, by_rank);
    }
    for (int i = 0; i < all->nelts; i++) {
        APR_ARRAY_PUSH(arranged, sps_php_variable_t *) = places[i].variable;
    }
    return arranged;
}

/* ---- Reading ---- */

static void add_packed(const sps_variables_t *variables, const char *name, apr_array_header_t *all)
{
    apr_array_header_t *members = sps_php_split(
        SPS_PHP_ARRAY, sps_packed_read(variables->packer.session, name, variables->pool),
        variables->pool);

    for (int i = 0; members != NULL && i < members->nelts; i++) {
        sps_bytes_t key = VARIABLE(members, i)->key;
        if (VARIABLE(members, i)->leader != VARIABLE(members, 0) ||
            !sps_php_key_fits(variables->format, key) ||
            !is_shown(variables, key_text(key, variables->pool))) {
            return;
        }
    }
    if (members != NULL) {
        apr_array_cat(all, members);
    }
}

static void add_plain(const sps_variables_t *variables, const sps_attribute_t *attribute,
                      apr_array_header_t *all)
{
    if (attribute->value.data == NULL || sps_attribute_reserved(attribute->name) ||
        !is_shown(variables, attribute->name)) {
        return;
    }
    sps_php_variable_t *variable =
        sps_plain_value_read(attribute->name, attribute->value, variables->pool);
    if (variable != NULL && sps_php_key_fits(variables->format, variable->key)) {
        APR_ARRAY_PUSH(all, sps_php_variable_t *) = variable;
    }
}

sps_code_t sps_variables_read(const sps_variables_t *variables, sps_bytes_t *text,
                              sps_result_t *result)
{
    const apr_array_header_t *attributes =
        sps_session_record(variables->packer.session)->attributes;
    const sps_attribute_t *attribute = (const sps_attribute_t *)attributes->elts;
    apr_array_header_t *all = apr_array_make(variables->pool, 8, sizeof(sps_php_variable_t *));

    if (variables->shared && variables->format == SPS_PHP_UNKNOWN) {
        return sps_fail(result, SPS_E_UNSUPPORTED,
                        "the shared session needs session.serialize_handler to be php, "
                        "php_serialize or php_binary");
    }
    *text = sps_packed_read(variables->packer.session, WHOLE, variables->pool);
    if (text->data != NULL) {
        return SPS_OK;
    }
    for (int i = 0; i < attributes->nelts; i++) {
        if (sps_packed_is_name(attribute[i].name)) {
            add_packed(variables, attribute[i].name, all);
        }
    }
    for (int i = 0; i < attributes->nelts; i++) {
        add_plain(variables, &attribute[i], all);
    }
    *text = sps_php_join(variables->format, arrange(variables, all), variables->pool);
    return SPS_OK;
}

/* ---- Writing ---- */

/* The keys that go into one attribute. */
typedef struct group_t {
    apr_array_header_t *members;
    sps_bytes_t text; /* they alone, as PHP serializes an array */
    bool unchanged;
} group_t;

static sps_bytes_t first_key(const group_t *group)
{
    return VARIABLE(group->members, 0)->key;
}

/* Of group_t *. `index` gets each by its first key; of two, the one that PHP keeps. */
static apr_array_header_t *group(const apr_array_header_t *all, apr_hash_t *index, apr_pool_t *pool)
{
    apr_array_header_t *groups = apr_array_make(pool, all->nelts, sizeof(group_t *));
    apr_hash_t *by_leader = apr_hash_make(pool);

    for (int i = 0; i < all->nelts; i++) {
        sps_php_variable_t *variable = VARIABLE(all, i);
        const void *leader = &variable->leader->key.data; /* where it stands in the text */
        group_t *found = apr_hash_get(by_leader, leader, sizeof variable->key.data);
        if (found == NULL) {
            found = APR_ARRAY_PUSH(groups, group_t *) = apr_pcalloc(pool, sizeof *found);
            found->members = apr_array_make(pool, 1, all->elt_size);
            apr_hash_set(by_leader, leader, sizeof variable->key.data, found);
            put_key(index, variable->key, found);
        }
        APR_ARRAY_PUSH(found->members, sps_php_variable_t *) = variable;
    }
    for (int i = 0; i < groups->nelts; i++) {
        group_t *each = APR_ARRAY_IDX(groups, i, group_t *);
        each->text = sps_php_join(SPS_PHP_ARRAY, each->members, pool);
    }
    return groups;
}

static sps_code_t check_keys(const sps_variables_t *variables, const group_t *changed,
                             sps_result_t *result)
{
    for (int i = 0; variables->shared && i < changed->members->nelts; i++) {
        const char *name = key_text(VARIABLE(changed->members, i)->key, variables->pool);
        if (sps_attribute_check_writable(name, result) != SPS_OK) {
            return result->code;
        }
        if (!is_shown(variables, name)) {
            return sps_fail(result, SPS_E_INVALID,
                            "SpringSessionExport hides the key '%.200s' from this app", name);
        }
    }
    return SPS_OK;
}

static void store_group(const sps_variables_t *variables, const group_t *changed)
{
    const sps_php_variable_t *first = VARIABLE(changed->members, 0);
    const char *name = plain_name(first->key, variables->pool);

    if (changed->members->nelts == 1 && name != NULL) {
        sps_bytes_t plain =
            sps_plain_value_write(first->value, sps_session_get(variables->packer.session, name),
                                  variables->packer.serializer, variables->pool);
        if (plain.data != NULL && (!variables->packer.in_pieces || plain.size <= SPS_PIECE_SIZE)) {
            change(variables, name, plain);
            return;
        }
    }
    for (int i = 0; i < changed->members->nelts; i++) {
        change(variables, plain_name(VARIABLE(changed->members, i)->key, variables->pool), none);
    }
    sps_packed_write(&variables->packer, sps_packed_name(first->key, variables->pool),
                     changed->text);
}

static void remove_group(const sps_variables_t *variables, const group_t *old, apr_hash_t *kept)
{
    sps_packed_write(&variables->packer, sps_packed_name(first_key(old), variables->pool), none);
    for (int i = 0; i < old->members->nelts; i++) {
        sps_bytes_t key = VARIABLE(old->members, i)->key;
        if (find_key(kept, key) == NULL && is_shown(variables, key_text(key, variables->pool))) {
            change(variables, plain_name(key, variables->pool), none);
        }
    }
}

static sps_code_t store_difference(const sps_variables_t *variables,
                                   const apr_array_header_t *before,
                                   const apr_array_header_t *after, sps_result_t *result)
{
    apr_hash_t *old_index = apr_hash_make(variables->pool);
    apr_hash_t *new_index = apr_hash_make(variables->pool);
    const apr_array_header_t *olds = group(before, old_index, variables->pool);
    const apr_array_header_t *news = group(after, new_index, variables->pool);

    for (int i = 0; i < news->nelts; i++) {
        group_t *new = APR_ARRAY_IDX(news, i, group_t *);
        group_t *old = find_key(old_index, first_key(new));
        if (old != NULL && sps_php_same(old->text, new->text)) {
            old->unchanged = new->unchanged = true;
        }
    }
    for (int i = 0; i < olds->nelts; i++) {
        if (!APR_ARRAY_IDX(olds, i, group_t *)->unchanged) {
            remove_group(variables, APR_ARRAY_IDX(olds, i, group_t *), new_index);
        }
    }
    for (int i = 0; i < news->nelts; i++) {
        const group_t *new = APR_ARRAY_IDX(news, i, group_t *);
        if (!new->unchanged) {
            if (check_keys(variables, new, result) != SPS_OK) {
                return result->code;
            }
            store_group(variables, new);
        }
    }
    store_order(variables, after);
    return SPS_OK;
}

sps_code_t sps_variables_write(const sps_variables_t *variables, sps_bytes_t before,
                               sps_bytes_t after, sps_result_t *result)
{
    bool was_whole = sps_session_get(variables->packer.session, WHOLE).data != NULL;
    const apr_array_header_t *olds =
        sps_php_split(variables->format, was_whole ? none : before, variables->pool);
    const apr_array_header_t *news = sps_php_split(variables->format, after, variables->pool);

    if (news != NULL) {
        sps_packed_write(&variables->packer, WHOLE, none);
        return store_difference(
            variables, olds != NULL ? olds : apr_array_make(variables->pool, 0, 1), news, result);
    }
    if (variables->shared) {
        return sps_fail(result, SPS_E_INVALID,
                        "the shared session cannot hold this data, which a save handler has "
                        "transformed or which has both a Serializable object and a reference; "
                        "give the app a session.name of its own");
    }
    remove_each(variables, true);
    sps_packed_write(&variables->packer, WHOLE, after);
    return SPS_OK;
}
