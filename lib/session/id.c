#include "config.h"
#include "session/id.h"

#include <string.h>

#include <apr_base64.h>
#include <apr_escape.h>
#include <apr_general.h>
#include <apr_lib.h>
#include <apr_strings.h>
#include <apr_uuid.h>

#define ID_MIN 16
#define VALUE_MAX 400

sps_code_t sps_id_generate(const char **id, apr_pool_t *pool, sps_result_t *result)
{
    apr_uuid_t uuid;
    char reason[120];

    apr_status_t status = apr_generate_random_bytes(uuid.data, sizeof uuid.data);
    if (status != APR_SUCCESS) {
        return sps_fail(result, SPS_E_UNSUPPORTED, "no random bytes for a session id: %s",
                        apr_strerror(status, reason, sizeof reason));
    }
    uuid.data[6] = (uuid.data[6] & 0x0F) | 0x40; /* version 4 */
    uuid.data[8] = (uuid.data[8] & 0x3F) | 0x80; /* variant 1 */

    char *text = apr_palloc(pool, APR_UUID_FORMATTED_LENGTH + 1);
    apr_uuid_format(text, &uuid);
    *id = text;
    return SPS_OK;
}

bool sps_id_is_uuid(const char *text)
{
    for (int i = 0; i < SPS_ID_LENGTH; i++) {
        bool dash = i == 8 || i == 13 || i == 18 || i == 23;
        if (dash ? text[i] != '-' : !apr_isxdigit(text[i])) {
            return false;
        }
    }
    return text[SPS_ID_LENGTH] == '\0';
}

/* Of the id that the text starts with; 0 if that is too short or too long for one. */
static apr_size_t id_length(const char *text)
{
    apr_size_t length = 0;

    while (apr_isascii(text[length]) &&
           (apr_isalnum(text[length]) || text[length] == '-' || text[length] == '_')) {
        length++;
    }
    return length >= ID_MIN && length <= SPS_ID_MAX ? length : 0;
}

bool sps_id_valid(const char *text)
{
    return *text != '\0' && text[id_length(text)] == '\0';
}

/* An id, alone or followed by ".route". PostgreSQL pads a short one to the width of CHAR(36), and
 * Spring then puts the padding into the cookie. The text has a NUL at `size`, and may hold others.
 */
static const char *plain_id(const char *text, apr_size_t size, apr_pool_t *pool)
{
    apr_size_t length = id_length(text);
    apr_size_t padded = length + strspn(text + length, " ");
    apr_size_t end = padded == SPS_ID_LENGTH ? padded : length;

    return length > 0 && (end == size || text[end] == '.') ? apr_pstrmemdup(pool, text, length)
                                                           : NULL;
}

static bool is_base64(const char *text)
{
    while (apr_isalnum(*text) || *text == '+' || *text == '/') {
        text++;
    }
    return text[strspn(text, "=")] == '\0';
}

static const char *base64_id(const char *text, apr_pool_t *pool)
{
    char decoded[VALUE_MAX];

    if (strchr(text, '%') != NULL) { /* as PHP's setcookie() and some clients write base64 */
        text = apr_punescape_url(pool, text, NULL, NULL, 0);
    }
    if (text == NULL || strlen(text) >= VALUE_MAX || !is_base64(text)) {
        return NULL;
    }
    int length = apr_base64_decode_binary((unsigned char *)decoded, text);
    decoded[length] = '\0';
    return plain_id(decoded, (apr_size_t)length, pool);
}

/* A raw id may also be valid base64, but next to never of an id. */
const char *sps_id_decode(const char *value, apr_size_t size, apr_pool_t *pool)
{
    if (size >= 2 && value[0] == '"' && value[size - 1] == '"') {
        value++;
        size -= 2;
    }
    if (memchr(value, '\0', size) != NULL) {
        return NULL;
    }
    const char *text = apr_pstrmemdup(pool, value, size);
    const char *id = base64_id(text, pool);
    return id != NULL ? id : plain_id(text, size, pool);
}

const char *sps_id_encode(const char *id, const char *route, bool base64, apr_pool_t *pool)
{
    const char *plain = route != NULL ? apr_pstrcat(pool, id, ".", route, NULL) : id;
    if (!base64) {
        return plain;
    }
    int length = (int)strlen(plain);
    char *encoded = apr_palloc(pool, (apr_size_t)apr_base64_encode_len(length));
    apr_base64_encode(encoded, plain, length);
    return encoded;
}

/* httpd joins repeated header lines with ", ". */
static apr_size_t item_length(const char *text)
{
    apr_size_t length = strcspn(text, ";,");
    while (text[length] == ',' && text[length + 1] != ' ') {
        length += 1 + strcspn(text + length + 1, ";,");
    }
    return length;
}

static void add_candidate(sps_candidates_t *found, const char *value, const char *end,
                          apr_pool_t *pool)
{
    while (value < end && apr_isspace(*value)) {
        value++;
    }
    while (end > value && apr_isspace(end[-1])) {
        end--;
    }
    const char *id = sps_id_decode(value, (apr_size_t)(end - value), pool);
    if (id == NULL) {
        return;
    }
    for (int i = 0; i < found->count; i++) {
        if (strcmp(found->ids[i], id) == 0) {
            return;
        }
    }
    found->ids[found->count++] = id;
}

/* Where the value starts if the item is "name=value"; otherwise NULL. */
static const char *cookie_value(const char *item, const char *name)
{
    apr_size_t length = strlen(name);

    item += strspn(item, " \t");
    if (strncmp(item, name, length) != 0) {
        return NULL;
    }
    item += length + strspn(item + length, " \t");
    return *item == '=' ? item + 1 : NULL;
}

/* After ", " may stand a cookie of a second header, or the rest of another cookie's value, which
 * somebody else may have chosen. With `doubtful` false, this passes over those items. */
static void scan(sps_candidates_t *found, const char *header, const char *cookie_name,
                 bool doubtful, apr_pool_t *pool)
{
    bool certain = true;

    while (header != NULL && *header != '\0' && found->count < SPS_CANDIDATES_MAX) {
        const char *end = header + item_length(header);
        const char *value = cookie_name != NULL ? cookie_value(header, cookie_name) : header;
        bool taken = value != NULL && (certain || doubtful);
        if (taken) {
            found->presented = true;
            add_candidate(found, value, end, pool);
        }
        certain = *end == ';' || taken; /* our own value holds no comma */
        header = *end != '\0' ? end + 1 : end;
    }
}

sps_candidates_t sps_id_candidates(const char *header, const char *cookie_name, apr_pool_t *pool)
{
    sps_candidates_t found = {0};

    scan(&found, header, cookie_name, false, pool);
    if (!found.presented) {
        scan(&found, header, cookie_name, true, pool);
    }
    return found;
}
