#include "config.h"
#include "store/hazelcast/data.h"

#include <apr_strings.h>

#define DATA_HEADER 8
#define HASH_SEED 0x01000193

sps_bytes_t sps_hz_read_bytes(sps_hz_input_t *input, int64_t size)
{
    if (input->failed || size < 0 || (uint64_t)size > input->rest.size) {
        input->failed = true;
        return (sps_bytes_t){NULL, 0};
    }
    sps_bytes_t bytes = {input->rest.data, size};
    input->rest.data += size;
    input->rest.size -= size;
    return bytes;
}

int64_t sps_hz_read_number(sps_hz_input_t *input, int size)
{
    sps_bytes_t bytes = sps_hz_read_bytes(input, size);
    uint64_t number = bytes.size > 0 && bytes.data[0] & 0x80 ? UINT64_MAX : 0;
    for (apr_size_t i = 0; i < bytes.size; i++) {
        number = number << 8 | bytes.data[i];
    }
    return (int64_t)number;
}

sps_bytes_t sps_hz_read_string(sps_hz_input_t *input)
{
    int64_t size = sps_hz_read_number(input, 4);
    return size == -1 ? (sps_bytes_t){NULL, 0} : sps_hz_read_bytes(input, size);
}

int32_t sps_hz_data_open(sps_bytes_t data, sps_hz_input_t *input)
{
    *input = (sps_hz_input_t){.rest = data};
    sps_hz_read_number(input, 4);
    return (int32_t)sps_hz_read_number(input, 4);
}

void sps_hz_write_number(sps_buffer_t *out, int64_t number, int size)
{
    for (int i = size - 1; i >= 0; i--) {
        sps_buffer_add_byte(out, (uint64_t)number >> 8 * i & 0xFF);
    }
}

void sps_hz_write_string(sps_buffer_t *out, const char *text)
{
    sps_hz_write_number(out, (int64_t)strlen(text), 4);
    sps_buffer_add_text(out, text);
}

sps_buffer_t sps_hz_data_begin(int32_t type, apr_pool_t *pool)
{
    sps_buffer_t out = {.pool = pool};
    sps_hz_write_number(&out, 0, 4); /* no partition hash of its own */
    sps_hz_write_number(&out, type, 4);
    return out;
}

sps_bytes_t sps_hz_data_of_string(const char *text, apr_pool_t *pool)
{
    sps_buffer_t out = sps_hz_data_begin(SPS_HZ_TYPE_STRING, pool);
    sps_hz_write_string(&out, text);
    return sps_buffer_bytes(&out);
}

static uint32_t rotate_left(uint32_t word, int bits)
{
    return word << bits | word >> (32 - bits);
}

/* MurmurHash3, x86, 32 bits. */
static uint32_t murmur3(const unsigned char *bytes, apr_size_t size)
{
    uint32_t hash = HASH_SEED;
    for (apr_size_t at = 0; at < size; at += 4) {
        uint32_t block = 0;
        for (apr_size_t i = 0; i < 4 && at + i < size; i++) {
            block |= (uint32_t)bytes[at + i] << 8 * i;
        }
        hash ^= rotate_left(block * 0xCC9E2D51, 15) * 0x1B873593;
        if (at + 4 <= size) {
            hash = rotate_left(hash, 13) * 5 + 0xE6546B64;
        }
    }
    hash ^= (uint32_t)size;
    hash = (hash ^ hash >> 16) * 0x85EBCA6B;
    hash = (hash ^ hash >> 13) * 0xC2B2AE35;
    return hash ^ hash >> 16;
}

int32_t sps_hz_data_partition(sps_bytes_t key, int32_t partitions)
{
    int32_t hash = (int32_t)murmur3(key.data + DATA_HEADER, key.size - DATA_HEADER);
    if (hash == INT32_MIN) {
        return 0;
    }
    return (hash < 0 ? -hash : hash) % partitions;
}

const char *sps_hz_type_name(int32_t type, apr_pool_t *pool)
{
    static const struct {
        int32_t type;
        const char *name;
    } names[] = {
        {-1, "Hazelcast's Portable format"},
        {SPS_HZ_TYPE_DATA_SERIALIZABLE, "Hazelcast's DataSerializable format"},
        {SPS_HZ_TYPE_STRING, "the format of a plain string"},
        {-55, "Hazelcast's compact format"},
        {-56, "Hazelcast's compact format"},
        {-101, "Hazelcast's Externalizable format"},
        {-130, "Hazelcast's JSON format"},
    };
    const char *name = type > 0 ? "a custom serializer's format" : "one of Hazelcast's own formats";
    for (apr_size_t i = 0; i < sizeof names / sizeof names[0]; i++) {
        if (names[i].type == type) {
            name = names[i].name;
        }
    }
    return apr_psprintf(pool, "%s (type %d)", name, type);
}
