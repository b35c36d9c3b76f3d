/* The values in a message between processes of one machine: numbers in its byte order, and bytes
 * with their size before them and a NUL after. Needs only APR. */
#ifndef SPS_WIRE_H
#define SPS_WIRE_H

#include "base/buffer.h"
#include "spring_session_store.h"

/* Large bytes stay where they are, and belong in the message before the buffer's byte `at`. */
typedef struct sps_insertion_t {
    apr_size_t at;
    sps_bytes_t bytes;
} sps_insertion_t;

/* Start one as `sps_writer_t writer = {.buffer.pool = pool}`. */
typedef struct sps_writer_t {
    sps_buffer_t buffer;
    apr_array_header_t *insertions; /* of sps_insertion_t; NULL if there are none */
} sps_writer_t;

void sps_put_int(sps_writer_t *writer, int64_t number);

/* The data may be NULL. It has to last until the message has been sent. */
void sps_put_bytes(sps_writer_t *writer, sps_bytes_t bytes);
void sps_put_text(sps_writer_t *writer, const char *text);
void sps_put_result(sps_writer_t *writer, const sps_result_t *result);

/* Of sps_attribute_t; may be NULL. */
void sps_put_attributes(sps_writer_t *writer, const apr_array_header_t *attributes);

/* What it reads points into the message. After a failure, everything reads as 0 or NULL. */
typedef struct sps_reader_t {
    const unsigned char *at;
    apr_size_t left;
    bool failed;
} sps_reader_t;

int64_t sps_get_int(sps_reader_t *reader);

/* Fails outside of the bounds. */
int sps_get_int_in(sps_reader_t *reader, int least, int most);

/* How many things follow; -1 stands for no list. Fails if the message is too short for them. */
int sps_get_count(sps_reader_t *reader);

sps_bytes_t sps_get_bytes(sps_reader_t *reader);
const char *sps_get_text(sps_reader_t *reader);

/* Fails on NULL, and gives "" after a failure. */
const char *sps_get_name(sps_reader_t *reader);

void sps_get_result(sps_reader_t *reader, sps_result_t *result);
apr_array_header_t *sps_get_attributes(sps_reader_t *reader, apr_pool_t *pool);

/* Whether the whole message has been read, and was well formed. */
static inline bool sps_reader_done(const sps_reader_t *reader)
{
    return !reader->failed && reader->left == 0;
}

#endif
