/* Ids and values, in the forms that browsers, logs and database clients show them. */
#include "config.h"
#include "cli/pasted.h"

#include <apr_cstr.h>
#include <apr_escape.h>
#include <apr_lib.h>
#include <apr_strings.h>
#include <apr_xlate.h>

#include "base/buffer.h"
#include "session/id.h"

#define HEX_DIGITS "0123456789abcdefABCDEF"
#define SPACE " \t\r\n"
#define JAVA_MAGIC_HEX "aced0005"

static bool starts_with(sps_bytes_t bytes, const char *prefix)
{
    return bytes.size >= strlen(prefix) && memcmp(bytes.data, prefix, strlen(prefix)) == 0;
}

/* PowerShell writes UTF-16 when it redirects a program's output. */
static sps_bytes_t from_utf16(sps_bytes_t input, apr_pool_t *pool)
{
    sps_buffer_t out = {.pool = pool};
    apr_size_t unread = input.size;
    apr_size_t room = 2 * input.size;
    apr_xlate_t *converter = NULL;

    if (apr_xlate_open(&converter, "UTF-8", "UTF-16", pool) != APR_SUCCESS ||
        apr_xlate_conv_buffer(converter, (const char *)input.data, &unread,
                              sps_buffer_reserve(&out, room), &room) != APR_SUCCESS) {
        return input;
    }
    out.size = 2 * input.size - room;
    return sps_buffer_bytes(&out);
}

sps_bytes_t sps_pasted_text(sps_bytes_t input, apr_pool_t *pool)
{
    if (starts_with(input, "\xEF\xBB\xBF")) {
        return (sps_bytes_t){input.data + 3, input.size - 3};
    }
    if (starts_with(input, "\xFF\xFE") || starts_with(input, "\xFE\xFF")) {
        return from_utf16(input, pool);
    }
    return input;
}

static char *copy_of(sps_bytes_t bytes, apr_pool_t *pool)
{
    return apr_pstrmemdup(pool, (const char *)bytes.data, bytes.size);
}

static unsigned hex_pair(const char *digits)
{
    unsigned char byte = 0;
    apr_unescape_hex(&byte, digits, 2, 0, NULL);
    return byte;
}

/* Undoes percent-encoding, and blanks whatever cannot be part of an id, a route or base64. */
static char *cookie_words(const char *text, apr_pool_t *pool)
{
    sps_buffer_t out = {.pool = pool};

    for (; *text != '\0'; text++) {
        unsigned byte = (unsigned char)*text;
        if (byte == '%' && apr_isxdigit(text[1]) && apr_isxdigit(text[2])) {
            byte = hex_pair(text + 1);
            text += 2;
        }
        bool kept = byte < 0x80 && byte != 0 && (apr_isalnum(byte) || strchr("+/-_.", (int)byte));
        sps_buffer_add_byte(&out, kept ? byte : ' ');
    }
    return sps_buffer_text(&out);
}

static void add_id(apr_array_header_t *ids, const char *id)
{
    if (id == NULL || !sps_id_valid(id)) {
        return;
    }
    for (int i = 0; i < ids->nelts; i++) {
        if (strcmp(APR_ARRAY_IDX(ids, i, const char *), id) == 0) {
            return;
        }
    }
    APR_ARRAY_PUSH(ids, const char *) = id;
}

/* Only a UUID is the same in either case. */
static void add_ids_in(apr_array_header_t *ids, const char *word)
{
    const char *id = sps_id_decode(word, strlen(word), ids->pool);

    if (id != NULL && sps_id_is_uuid(id)) {
        char *lower = apr_pstrdup(ids->pool, id);
        for (char *at = lower; *at != '\0'; at++) {
            *at = (char)apr_tolower(*at);
        }
        add_id(ids, lower);
    }
    add_id(ids, id);
}

apr_array_header_t *sps_pasted_ids(sps_bytes_t input, apr_pool_t *pool)
{
    apr_array_header_t *ids = apr_array_make(pool, 1, sizeof(const char *));
    char *rest = cookie_words(copy_of(sps_pasted_text(input, pool), pool), pool);
    char *word = NULL;

    while ((word = apr_cstr_tokenize(" ", &rest)) != NULL) {
        add_ids_in(ids, word);
    }
    return ids;
}

/* redis-cli's form: "\xac\xed\x00\x05t\x00\x03rob" */
static sps_code_t read_quoted(const char *text, sps_bytes_t *value, apr_pool_t *pool,
                              sps_result_t *result)
{
    static const char letters[] = "nrtab";
    static const char controls[] = "\n\r\t\a\b";
    sps_buffer_t out = {.pool = pool};

    for (text++; *text != '"'; text++) {
        if (*text == '\0' || (*text == '\\' && text[1] == '\0')) {
            return sps_fail(result, SPS_E_INVALID, "the quoted value has no closing quote");
        }
        if (*text != '\\') {
            sps_buffer_add_byte(&out, (unsigned char)*text);
        }
        else if (text[1] == 'x' && apr_isxdigit(text[2]) && apr_isxdigit(text[3])) {
            sps_buffer_add_byte(&out, hex_pair(text + 2));
            text += 3;
        }
        else {
            const char *letter = strchr(letters, *++text);
            sps_buffer_add_byte(&out, (unsigned char)(letter ? controls[letter - letters] : *text));
        }
    }
    *value = sps_buffer_bytes(&out);
    return SPS_OK;
}

static sps_code_t read_hex(const char *digits, sps_bytes_t *value, apr_pool_t *pool,
                           sps_result_t *result)
{
    apr_size_t size = strlen(digits);

    if (digits[strspn(digits, HEX_DIGITS)] != '\0') {
        return sps_fail(result, SPS_E_INVALID, "the hex holds something else after %zu digits",
                        strspn(digits, HEX_DIGITS));
    }
    if (size == 0 || size % 2 != 0) {
        return sps_fail(result, SPS_E_INVALID, "the hex has %zu digits; was it cut short?", size);
    }
    value->data = apr_punescape_hex(pool, digits, 0, &value->size);
    return SPS_OK;
}

/* The digits of a word that says it is hex, or that starts as a Java stream does; else NULL. */
static const char *marked_digits(char *word)
{
    static const char *const marks[] = {"\\x", "\\\\x", "0x", "x'", "'\\x", "'", "", NULL};

    for (const char *const *mark = marks; *mark != NULL; mark++) {
        char *digits = word + strlen(*mark);
        if (apr_cstr_casecmpn(word, *mark, strlen(*mark)) == 0 &&
            (strchr(*mark, 'x') != NULL ? apr_isxdigit(*digits)
                                        : apr_cstr_casecmpn(digits, JAVA_MAGIC_HEX, 8) == 0)) {
            digits[strcspn(digits, "'")] = '\0';
            return digits;
        }
    }
    return NULL;
}

sps_code_t sps_pasted_value(sps_bytes_t text, sps_bytes_t *value, apr_pool_t *pool,
                            sps_result_t *result)
{
    char *rest = copy_of(text, pool);
    sps_buffer_t joined = {.pool = pool};
    const char *marked = NULL;
    int values = 0;
    char *word = NULL;

    rest += strspn(rest, SPACE);
    if (strncmp(rest, "\"\\xac\\xed", 9) == 0) {
        return read_quoted(rest, value, pool, result);
    }
    /* A client prints a marked value amid headings and rules; a dump spreads hex over words. */
    while ((word = apr_cstr_tokenize(SPACE "|\",;", &rest)) != NULL) {
        const char *digits = marked_digits(word);
        sps_buffer_add_text(&joined, digits != NULL ? digits : word);
        marked = digits != NULL ? digits : marked;
        values += digits != NULL;
    }
    if (values > 1) {
        return sps_fail(result, SPS_E_INVALID, "it holds %d values; select one", values);
    }
    const char *all = sps_buffer_text(&joined);
    if (*all != '\0' && all[strspn(all, HEX_DIGITS)] == '\0') {
        return read_hex(all, value, pool, result);
    }
    return marked != NULL ? read_hex(marked, value, pool, result) : sps_answer(result, SPS_ABSENT);
}
