/* Writes and reads the values of a message. */
#include "config.h"
#include "daemon/wire.h"

#include <limits.h>

#define COPIED_MAX 8192 /* bytes; more are sent from where they are */
#define NONE (-1)

void sps_put_int(sps_writer_t *writer, int64_t number)
{
    sps_buffer_add(&writer->buffer, &number, sizeof number);
}

void sps_put_bytes(sps_writer_t *writer, sps_bytes_t bytes)
{
    sps_put_int(writer, bytes.data != NULL ? (int64_t)bytes.size : NONE);
    if (bytes.data == NULL) {
        return;
    }
    if (bytes.size <= COPIED_MAX) {
        sps_buffer_add(&writer->buffer, bytes.data, bytes.size);
    }
    else {
        if (writer->insertions == NULL) {
            writer->insertions = apr_array_make(writer->buffer.pool, 4, sizeof(sps_insertion_t));
        }
        APR_ARRAY_PUSH(writer->insertions, sps_insertion_t) =
            (sps_insertion_t){writer->buffer.size, bytes};
    }
    sps_buffer_add_byte(&writer->buffer, '\0');
}

void sps_put_text(sps_writer_t *writer, const char *text)
{
    sps_put_bytes(writer,
                  (sps_bytes_t){(const unsigned char *)text, text != NULL ? strlen(text) : 0});
}

void sps_put_result(sps_writer_t *writer, const sps_result_t *result)
{
    sps_put_int(writer, result->code);
    if (sps_failed(result->code)) {
        sps_put_text(writer, result->message);
    }
}

void sps_put_attributes(sps_writer_t *writer, const apr_array_header_t *attributes)
{
    sps_put_int(writer, attributes != NULL ? attributes->nelts : NONE);
    for (int i = 0; attributes != NULL && i < attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(attributes, i, sps_attribute_t);
        sps_put_text(writer, attribute->name);
        sps_put_bytes(writer, attribute->value);
    }
}

static const unsigned char *advance(sps_reader_t *reader, uint64_t size)
{
    const unsigned char *start = reader->at;

    reader->failed |= size > reader->left;
    if (reader->failed) {
        return NULL;
    }
    reader->at += size;
    reader->left -= size;
    return start;
}

int64_t sps_get_int(sps_reader_t *reader)
{
    int64_t number = 0;
    const unsigned char *start = advance(reader, sizeof number);

    if (start != NULL) {
        memcpy(&number, start, sizeof number);
    }
    return number;
}

int sps_get_int_in(sps_reader_t *reader, int least, int most)
{
    int64_t number = sps_get_int(reader);

    reader->failed |= number < least || number > most;
    return reader->failed ? 0 : (int)number;
}

int sps_get_count(sps_reader_t *reader)
{
    apr_size_t room = reader->left / sizeof(int64_t);
    return sps_get_int_in(reader, NONE, room < INT_MAX ? (int)room : INT_MAX);
}

sps_bytes_t sps_get_bytes(sps_reader_t *reader)
{
    int64_t size = sps_get_int(reader);

    if (size == NONE) {
        return (sps_bytes_t){0};
    }
    const unsigned char *data = advance(reader, (uint64_t)size + 1);
    reader->failed |= data != NULL && data[size] != '\0';
    return reader->failed ? (sps_bytes_t){0} : (sps_bytes_t){data, (apr_size_t)size};
}

const char *sps_get_text(sps_reader_t *reader)
{
    sps_bytes_t bytes = sps_get_bytes(reader);

    reader->failed |= bytes.data != NULL && strlen((const char *)bytes.data) != bytes.size;
    return reader->failed ? NULL : (const char *)bytes.data;
}

const char *sps_get_name(sps_reader_t *reader)
{
    const char *text = sps_get_text(reader);

    reader->failed |= text == NULL;
    return text != NULL ? text : "";
}

void sps_get_result(sps_reader_t *reader, sps_result_t *result)
{
    sps_answer(result, (sps_code_t)sps_get_int_in(reader, SPS_OK, SPS_E_CONFLICT));
    if (sps_failed(result->code)) {
        sps_explain(result, "%s", sps_get_name(reader));
    }
}

apr_array_header_t *sps_get_attributes(sps_reader_t *reader, apr_pool_t *pool)
{
    int count = sps_get_count(reader);

    if (count == NONE || reader->failed) {
        return NULL;
    }
    apr_array_header_t *attributes = apr_array_make(pool, count, sizeof(sps_attribute_t));
    for (int i = 0; i < count; i++) {
        sps_attribute_t *attribute = apr_array_push(attributes);
        attribute->name = sps_get_name(reader);
        attribute->value = sps_get_bytes(reader);
    }
    return attributes;
}
