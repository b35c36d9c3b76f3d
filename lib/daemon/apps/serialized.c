/* PHP's serialization, as far as is needed to move values between texts. */
#include "config.h"
#include "daemon/apps/serialized.h"

#include <stdlib.h>

#include <apr_lib.h>

#include "codec/number.h"

#define BINARY_KEY_MAX 127

typedef struct reference_t {
    sps_bytes_t digits;
    sps_php_variable_t *target;
    int64_t offset; /* from the target's first number */
} reference_t;

typedef struct splitter_t {
    sps_bytes_t rest;
    apr_array_header_t *variables;
    int64_t next; /* the number of the next value */
    bool refers;
    bool uncounted;
} splitter_t;

sps_php_format_t sps_php_format(const char *name)
{
    static const char *const names[] = {"php", "php_serialize", "php_binary"};
    sps_php_format_t format = SPS_PHP_DELIMITED;

    while (format < SPS_PHP_UNKNOWN && strcmp(names[format], name) != 0) {
        format++;
    }
    return format;
}

/* ---- Tokens ---- */

static bool take(sps_bytes_t *rest, apr_size_t size, sps_bytes_t *taken)
{
    if (size > rest->size) {
        return false;
    }
    *taken = (sps_bytes_t){rest->data, size};
    *rest = (sps_bytes_t){rest->data + size, rest->size - size};
    return true;
}

static bool skip(sps_bytes_t *rest, char expected)
{
    sps_bytes_t taken;
    return rest->size > 0 && *rest->data == (unsigned char)expected && take(rest, 1, &taken);
}

static bool take_until(sps_bytes_t *rest, char end, sps_bytes_t *taken)
{
    const unsigned char *at = rest->size > 0 ? memchr(rest->data, end, rest->size) : NULL;
    return at != NULL && take(rest, (apr_size_t)(at - rest->data), taken) && skip(rest, end);
}

/* LENGTH:"BYTES", or with other marks around the bytes. */
static bool take_sized(sps_bytes_t *rest, const char marks[2], sps_bytes_t *taken)
{
    sps_bytes_t digits;
    int64_t size = 0;

    return take_until(rest, ':', &digits) && sps_number_parse_integer(digits, &size) && size >= 0 &&
           (uint64_t)size < rest->size && skip(rest, marks[0]) &&
           take(rest, (apr_size_t)size, taken) && skip(rest, marks[1]);
}

static bool take_body(sps_bytes_t *rest, sps_php_token_t *token)
{
    sps_bytes_t count;

    switch (token->type) {
    case 'b':
    case 'i':
    case 'd':
    case 'r':
    case 'R':
        return take_until(rest, ';', &token->text);
    case 's':
    case 'E':
        return take_sized(rest, "\"\"", &token->text) && skip(rest, ';');
    case 'a':
        return take_until(rest, ':', &token->text) && skip(rest, '{');
    case 'O':
        return take_sized(rest, "\"\"", &token->text) && skip(rest, ':') &&
               take_until(rest, ':', &count) && skip(rest, '{');
    case 'C':
        return take_sized(rest, "\"\"", &token->text) && skip(rest, ':') &&
               take_sized(rest, "{}", &token->data);
    default:
        return false;
    }
}

bool sps_php_next(sps_bytes_t *rest, sps_php_token_t *token)
{
    sps_bytes_t letter;

    if (!take(rest, 1, &letter)) {
        return false;
    }
    *token = (sps_php_token_t){.type = (char)*letter.data};
    if (token->type == '}' || token->type == 'N') {
        return token->type == '}' || skip(rest, ';');
    }
    return skip(rest, ':') && take_body(rest, token);
}

/* A token's text is followed by its semicolon, which stops strtod(). */
bool sps_php_double(sps_bytes_t text, double *number)
{
    char *end = NULL;

    *number = strtod((const char *)text.data, &end);
    return text.size > 0 && end == (const char *)text.data + text.size;
}

static bool same_bytes(sps_bytes_t one, sps_bytes_t other)
{
    return one.size == other.size && (one.size == 0 || memcmp(one.data, other.data, one.size) == 0);
}

static bool same_token(const sps_php_token_t *one, const sps_php_token_t *other)
{
    double a = 0;
    double b = 0;

    if (one->type != other->type || !same_bytes(one->data, other->data)) {
        return false;
    }
    return same_bytes(one->text, other->text) ||
           (one->type == 'd' && sps_php_double(one->text, &a) && sps_php_double(other->text, &b) &&
            a == b && (*one->text.data == '-') == (*other->text.data == '-'));
}

bool sps_php_same(sps_bytes_t one, sps_bytes_t other)
{
    sps_php_token_t a;
    sps_php_token_t b;

    while (one.size > 0 || other.size > 0) {
        if (!sps_php_next(&one, &a) || !sps_php_next(&other, &b) || !same_token(&a, &b)) {
            return false;
        }
    }
    return true;
}

void sps_php_add_number(sps_buffer_t *out, const char *before, int64_t number, const char *after)
{
    sps_buffer_add_text(out, before);
    sps_number_add_integer(out, number);
    sps_buffer_add_text(out, after);
}

void sps_php_add_string(sps_buffer_t *out, sps_bytes_t text)
{
    sps_php_add_number(out, "s:", (int64_t)text.size, ":\"");
    sps_buffer_add(out, text.data, text.size);
    sps_buffer_add_text(out, "\";");
}

void sps_php_add_key(sps_buffer_t *out, sps_bytes_t key)
{
    apr_size_t start = out->size;
    int64_t number = 0;

    if (sps_number_parse_integer(key, &number)) {
        sps_php_add_number(out, "i:", number, "");
        if (out->size - start - 2 == key.size &&
            !memcmp(out->data + start + 2, key.data, key.size)) {
            sps_buffer_add_byte(out, ';');
            return;
        }
        out->size = start;
    }
    sps_php_add_string(out, key);
}

/* ---- Splitting ---- */

static sps_php_variable_t *variable_at(const apr_array_header_t *variables, int index)
{
    return APR_ARRAY_IDX(variables, index, sps_php_variable_t *);
}

static sps_php_variable_t *holder_of(const apr_array_header_t *variables, int64_t number)
{
    int low = 0;

    for (int high = variables->nelts - 1; low < high;) {
        int middle = high - (high - low) / 2;
        if (variable_at(variables, middle)->first <= number) {
            low = middle;
        }
        else {
            high = middle - 1;
        }
    }
    return variable_at(variables, low);
}

static sps_php_variable_t *leader_of(sps_php_variable_t *variable)
{
    while (variable->leader != variable) {
        variable = variable->leader = variable->leader->leader;
    }
    return variable;
}

static bool note_reference(splitter_t *splitter, sps_php_variable_t *variable, sps_bytes_t digits)
{
    int64_t number = 0;

    if (!sps_number_parse_integer(digits, &number) || number >= splitter->next ||
        number < variable_at(splitter->variables, 0)->first) {
        return false;
    }
    sps_php_variable_t *target = holder_of(splitter->variables, number);
    sps_php_variable_t *one = leader_of(variable);
    sps_php_variable_t *other = leader_of(target);

    one->leader = other->leader = one->key.data < other->key.data ? one : other;
    if (variable->references == NULL) {
        variable->references = apr_array_make(splitter->variables->pool, 1, sizeof(reference_t));
    }
    APR_ARRAY_PUSH(variable->references, reference_t) =
        (reference_t){digits, target, number - target->first};
    splitter->refers = true;
    return true;
}

/* Whether what a Serializable object wrote could hold "r:1;" or the like. */
static bool may_refer(sps_bytes_t data)
{
    for (apr_size_t i = 0; i + 2 < data.size; i++) {
        if (apr_tolower(data.data[i]) == 'r' && data.data[i + 1] == ':' &&
            apr_isdigit(data.data[i + 2])) {
            return true;
        }
    }
    return false;
}

static bool note_value(splitter_t *splitter, sps_php_variable_t *variable,
                       const sps_php_token_t *token)
{
    if (token->type == '}' ||
        (apr_tolower(token->type) == 'r' && !note_reference(splitter, variable, token->text))) {
        return false;
    }
    if (token->type == 'C') {
        variable->uncounted = splitter->uncounted = true;
        splitter->refers |= may_refer(token->data);
    }
    splitter->next += token->type != 'R';
    return true;
}

static bool take_key(sps_bytes_t *rest, sps_bytes_t *key)
{
    sps_php_token_t token;

    if (!sps_php_next(rest, &token)) {
        return false;
    }
    *key = token.text;
    return token.type == 's' || token.type == 'i';
}

/* Inside an array or an object, keys and values alternate, so the depth is all there is to keep. */
static bool take_value(splitter_t *splitter, sps_php_variable_t *variable)
{
    sps_php_token_t token;
    sps_bytes_t key;
    apr_size_t depth = 0;

    do {
        if (!sps_php_next(&splitter->rest, &token) || !note_value(splitter, variable, &token)) {
            return false;
        }
        depth += token.type == 'a' || token.type == 'O';
        while (depth > 0 && skip(&splitter->rest, '}')) {
            depth--;
        }
    } while (depth > 0 && take_key(&splitter->rest, &key));
    return depth == 0;
}

static bool take_name(sps_php_format_t format, sps_bytes_t *rest, sps_bytes_t *key)
{
    sps_bytes_t size;

    if (format == SPS_PHP_BINARY) {
        return take(rest, 1, &size) && *size.data <= BINARY_KEY_MAX && take(rest, *size.data, key);
    }
    return format == SPS_PHP_ARRAY ? take_key(rest, key) : take_until(rest, '|', key);
}

static bool take_variable(splitter_t *splitter, sps_php_format_t format)
{
    sps_php_variable_t *variable = apr_pcalloc(splitter->variables->pool, sizeof *variable);

    variable->leader = variable;
    variable->first = splitter->next;
    APR_ARRAY_PUSH(splitter->variables, sps_php_variable_t *) = variable;
    if (!take_name(format, &splitter->rest, &variable->key)) {
        return false;
    }
    variable->value = splitter->rest;
    if (!take_value(splitter, variable)) {
        return false;
    }
    variable->value.size -= splitter->rest.size;
    variable->count = splitter->next - variable->first;
    return true;
}

/* Leaves what is between the braces of the array that `rest` is. */
static bool unwrap_array(sps_bytes_t *rest)
{
    sps_php_token_t token;

    if (!sps_php_next(rest, &token) || token.type != 'a' || rest->size == 0) {
        return false;
    }
    return rest->data[--rest->size] == '}';
}

static int64_t first_number(sps_php_format_t format)
{
    return format == SPS_PHP_ARRAY ? 2 : 1;
}

apr_array_header_t *sps_php_split(sps_php_format_t format, sps_bytes_t text, apr_pool_t *pool)
{
    splitter_t splitter = {.rest = text,
                           .variables = apr_array_make(pool, 8, sizeof(sps_php_variable_t *)),
                           .next = first_number(format)};

    if (text.size > 0 &&
        (format == SPS_PHP_UNKNOWN || (format == SPS_PHP_ARRAY && !unwrap_array(&splitter.rest)))) {
        return NULL;
    }
    while (splitter.rest.size > 0) {
        if (!take_variable(&splitter, format)) {
            return NULL;
        }
    }
    for (int i = 0; i < splitter.variables->nelts; i++) {
        sps_php_variable_t *variable = variable_at(splitter.variables, i);
        variable->leader = leader_of(variable);
    }
    return splitter.refers && splitter.uncounted ? NULL : splitter.variables;
}

/* ---- Joining ---- */

bool sps_php_key_fits(sps_php_format_t format, sps_bytes_t key)
{
    if (format == SPS_PHP_DELIMITED) {
        return memchr(key.data, '|', key.size) == NULL;
    }
    return format == SPS_PHP_ARRAY || (format == SPS_PHP_BINARY && key.size <= BINARY_KEY_MAX);
}

static void add_name(sps_buffer_t *out, sps_php_format_t format, sps_bytes_t key)
{
    if (format == SPS_PHP_ARRAY) {
        sps_php_add_key(out, key);
    }
    else if (format == SPS_PHP_BINARY) {
        sps_buffer_add_byte(out, (unsigned)key.size);
        sps_buffer_add(out, key.data, key.size);
    }
    else {
        sps_buffer_add(out, key.data, key.size);
        sps_buffer_add_byte(out, '|');
    }
}

static void add_value(sps_buffer_t *out, const sps_php_variable_t *variable)
{
    const unsigned char *at = variable->value.data;

    for (int i = 0; variable->references != NULL && i < variable->references->nelts; i++) {
        const reference_t *reference = &APR_ARRAY_IDX(variable->references, i, reference_t);
        sps_buffer_add(out, at, (apr_size_t)(reference->digits.data - at));
        sps_number_add_integer(out, reference->target->first + reference->offset);
        at = reference->digits.data + reference->digits.size;
    }
    sps_buffer_add(out, at, variable->value.size - (apr_size_t)(at - variable->value.data));
}

sps_bytes_t sps_php_join(sps_php_format_t format, const apr_array_header_t *variables,
                         apr_pool_t *pool)
{
    bool wrapped = format == SPS_PHP_ARRAY && variables->nelts > 0;
    sps_buffer_t out = {.pool = pool};
    int64_t next = first_number(format);

    if (wrapped) {
        sps_php_add_number(&out, "a:", variables->nelts, ":{");
    }
    for (int i = 0; i < variables->nelts; i++) {
        sps_php_variable_t *variable = variable_at(variables, i);
        variable->first = next;
        next += variable->count;
        add_name(&out, format, variable->key);
        add_value(&out, variable);
    }
    if (wrapped) {
        sps_buffer_add_byte(&out, '}');
    }
    return sps_buffer_bytes(&out);
}
