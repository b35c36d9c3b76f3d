/* A packed value is one attribute; or several pieces, all but the last of which end in a mark. One
 * save writes all the pieces, so any that an earlier, longer value has left are never reached. */
#include "config.h"
#include "daemon/apps/packed.h"

#include <apr_base64.h>
#include <apr_escape.h>
#include <apr_lib.h>
#include <apr_sha1.h>
#include <apr_strings.h>

#include "codec/value.h"

#define KEY_SHOWN 60
#define CONTINUED '-'

const char *sps_packed_name(sps_bytes_t key, apr_pool_t *pool)
{
    unsigned char digest[APR_SHA1_DIGESTSIZE];
    char shown[KEY_SHOWN + 1] = "";
    apr_sha1_ctx_t hash;

    for (apr_size_t i = 0; i < key.size && i < KEY_SHOWN; i++) {
        shown[i] = (char)(apr_isascii(key.data[i]) && apr_isalnum(key.data[i]) ? key.data[i] : '_');
    }
    apr_sha1_init(&hash);
    apr_sha1_update_binary(&hash, key.data, (unsigned)key.size);
    apr_sha1_final(digest, &hash);
    return apr_pstrcat(pool, SPS_PACKED_PREFIX, shown, ".",
                       apr_pescape_hex(pool, digest, sizeof digest, 0), NULL);
}

bool sps_packed_is_name(const char *name)
{
    return strncmp(name, SPS_PACKED_PREFIX, sizeof SPS_PACKED_PREFIX - 1) == 0 &&
           strchr(name, '#') == NULL;
}

static const char *piece_name(const char *name, int number, apr_pool_t *pool)
{
    return number > 0 ? apr_psprintf(pool, "%s#%d", name, number) : name;
}

sps_bytes_t sps_packed_read(const sps_session_t *session, const char *name, apr_pool_t *pool)
{
    sps_buffer_t text = {.pool = pool};
    bool continued = true;

    for (int number = 0; continued; number++) {
        sps_bytes_t stored = sps_session_get(session, piece_name(name, number, pool));
        const char *piece = NULL;
        sps_result_t ignored;
        if (stored.data == NULL ||
            sps_value_read_string(stored, &piece, pool, &ignored) != SPS_OK) {
            return (sps_bytes_t){0};
        }
        apr_size_t size = strlen(piece);
        continued = size > 0 && piece[size - 1] == CONTINUED;
        sps_buffer_add(&text, piece, size - continued);
    }
    unsigned char *bytes =
        apr_palloc(pool, (apr_size_t)apr_base64_decode_len(sps_buffer_text(&text)));
    return (sps_bytes_t){bytes, (apr_size_t)apr_base64_decode_binary(bytes, text.data)};
}

static void add_piece(const sps_packer_t *packer, const char *name, sps_bytes_t bytes,
                      bool continued)
{
    apr_pool_t *pool = packer->changes->pool;
    char *text = apr_palloc(pool, (apr_size_t)apr_base64_encode_len((int)bytes.size));
    apr_size_t size = (apr_size_t)apr_base64_encode_binary(text, bytes.data, (int)bytes.size) - 1;
    sps_attribute_t piece = {.name = name};
    sps_result_t cannot_fail;

    text[size] = CONTINUED;
    sps_value_encode_string(text, size + continued, packer->serializer, &piece.value, pool,
                            &cannot_fail);
    APR_ARRAY_PUSH(packer->changes, sps_attribute_t) = piece;
}

void sps_packed_write(const sps_packer_t *packer, const char *name, sps_bytes_t bytes)
{
    apr_pool_t *pool = packer->changes->pool;
    apr_size_t most = packer->in_pieces ? SPS_PIECE_SIZE / 4 * 3 : bytes.size;

    for (int number = 0;; number++) {
        const char *piece = piece_name(name, number, pool);
        apr_size_t size = bytes.size < most ? bytes.size : most;
        if (size > 0) {
            add_piece(packer, piece, (sps_bytes_t){bytes.data, size}, size < bytes.size);
            bytes = (sps_bytes_t){bytes.data + size, bytes.size - size};
        }
        else if (sps_session_get(packer->session, piece).data != NULL) {
            APR_ARRAY_PUSH(packer->changes, sps_attribute_t) = (sps_attribute_t){.name = piece};
        }
        else {
            return;
        }
    }
}
