#include "config.h"
#include "session/id.h"

#include <string.h>

#include <apr_base64.h>
#include <apr_escape.h>
#include <apr_general.h>
#include <apr_lib.h>
#include <apr_strings.h>
#include <apr_uuid.h>

#define ENCODED_LENGTH 48 /* of an id in base64 */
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

/* A UUID, alone or followed by ".route". */
static bool starts_with_id(const char *text, apr_size_t size)
{
    if (size < SPS_ID_LENGTH || (size > SPS_ID_LENGTH && text[SPS_ID_LENGTH] != '.')) {
        return false;
    }
    for (int i = 0; i < SPS_ID_LENGTH; i++) {
        bool dash = i == 8 || i == 13 || i == 18 || i == 23;
        if (dash ? text[i] != '-' : !apr_isxdigit(text[i])) {
            return false;
        }
    }
    return true;
}

bool sps_id_is_uuid(const char *text)
{
    return strlen(text) == SPS_ID_LENGTH && starts_with_id(text, SPS_ID_LENGTH);
}

bool sps_id_valid(const char *text)
{
    apr_size_t length = 0;

    while (apr_isascii(text[length]) &&
           (apr_isalnum(text[length]) || text[length] == '-' || text[length] == '_')) {
        length++;
    }
    return text[length] == '\0' && length >= ID_MIN && length <= SPS_ID_MAX;
}

static bool is_base64(const char *text)
{
    while (apr_isalnum(*text) || *text == '+' || *text == '/') {
        text++;
    }
    return text[strspn(text, "=")] == '\0';
}

const char *sps_id_decode(const char *value, apr_size_t size, apr_pool_t *pool)
{
    char decoded[VALUE_MAX];

    if (size >= 2 && value[0] == '"' && value[size - 1] == '"') {
        value++;
        size -= 2;
    }
    if (starts_with_id(value, size)) {
        return apr_pstrmemdup(pool, value, SPS_ID_LENGTH);
    }
    if (size < ENCODED_LENGTH || size > VALUE_MAX || memchr(value, '\0', size) != NULL) {
        return NULL;
    }
    const char *text = apr_pstrmemdup(pool, value, size);
    if (strchr(text, '%') != NULL) { /* as PHP's setcookie() and some clients write base64 */
        text = apr_punescape_url(pool, text, NULL, NULL, 0);
    }
    if (text == NULL || !is_base64(text)) {
        return NULL;
    }
    int length = apr_base64_decode_binary((unsigned char *)decoded, text);
    return starts_with_id(decoded, (apr_size_t)length)
               ? apr_pstrmemdup(pool, decoded, SPS_ID_LENGTH)
               : NULL;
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

sps_candidates_t sps_id_candidates(const char *header, const char *cookie_name, apr_pool_t *pool)
{
    sps_candidates_t found = {0};

    while (header != NULL && *header != '\0' && found.count < SPS_CANDIDATES_MAX) {
        const char *end = header + item_length(header);
        const char *value = cookie_name != NULL ? cookie_value(header, cookie_name) : header;
        if (value != NULL) {
            found.presented = true;
            add_candidate(&found, value, end, pool);
        }
        header = *end != '\0' ? end + 1 : end;
    }
    return found;
}
