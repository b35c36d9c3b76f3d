/* Hazelcast's serialized form of keys and values, which it calls Data: a partition hash, a type id,
 * and what that type's serializer wrote. Numbers are big-endian. */
#ifndef SPS_HZ_DATA_H
#define SPS_HZ_DATA_H

#include "base/buffer.h"

enum {
    SPS_HZ_TYPE_NULL = 0,
    SPS_HZ_TYPE_DATA_SERIALIZABLE = -2,
    SPS_HZ_TYPE_STRING = -11,
    SPS_HZ_TYPE_SERIALIZABLE = -100,
    SPS_HZ_TYPE_SESSION = 1453 /* HazelcastSessionSerializer's */
};

/* Reading past the end sets `failed` and yields zeros, so that one check serves many reads. */
typedef struct sps_hz_input_t {
    sps_bytes_t rest;
    bool failed;
} sps_hz_input_t;

/* Returns the type id, and leaves `input` at the contents. */
int32_t sps_hz_data_open(sps_bytes_t data, sps_hz_input_t *input);

int64_t sps_hz_read_number(sps_hz_input_t *input, int size); /* signed */
sps_bytes_t sps_hz_read_bytes(sps_hz_input_t *input, int64_t size);
sps_bytes_t sps_hz_read_string(sps_hz_input_t *input); /* UTF-8; a null one has no data */

sps_buffer_t sps_hz_data_begin(int32_t type, apr_pool_t *pool);
void sps_hz_write_number(sps_buffer_t *out, int64_t number, int size);
void sps_hz_write_string(sps_buffer_t *out, const char *text);

sps_bytes_t sps_hz_data_of_string(const char *text, apr_pool_t *pool);

/* The partition that holds a key that sps_hz_data_of_string() made. */
int32_t sps_hz_data_partition(sps_bytes_t key, int32_t partitions);

/* What a type id stands for, in words for a message. */
const char *sps_hz_type_name(int32_t type, apr_pool_t *pool);

#endif
