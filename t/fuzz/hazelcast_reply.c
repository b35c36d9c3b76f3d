/* The replies and events of a Hazelcast member. */
#include "config.h"
#include "support/fuzz.h"

#include "store/hazelcast/map.h"

/* The end of a message is the same however its bytes arrive. */
static sps_code_t scan_in_pieces(sps_bytes_t input, apr_size_t *size)
{
    sps_result_t result;
    sps_code_t code = SPS_PENDING;
    for (apr_size_t arrived = 0; code == SPS_PENDING && arrived <= input.size; arrived++) {
        code = sps_hz_message_scan((sps_bytes_t){input.data, arrived}, size, &result);
    }
    return code;
}

static void check_within(sps_bytes_t part, sps_bytes_t whole)
{
    SPS_FUZZ_CHECK(part.data == NULL ||
                   (part.data >= whole.data && part.data + part.size <= whole.data + whole.size));
}

static void read_in_every_way(const sps_hz_message_t *message, sps_bytes_t whole, apr_pool_t *pool)
{
    apr_array_header_t *list = apr_array_make(pool, 1, sizeof(sps_bytes_t));
    sps_hz_message_t copy = *message;
    sps_hz_error_t error;
    sps_bytes_t bytes;
    int64_t number;
    int kind;

    sps_hz_message_fixed(message, 0, 1, &number);
    sps_hz_message_fixed(message, 19, 4, &number);
    while (sps_hz_message_bytes(&copy, &bytes)) {
        check_within(bytes, whole);
    }
    copy = *message;
    if (sps_hz_message_list(&copy, list)) {
        for (int i = 0; i < list->nelts; i++) {
            check_within(APR_ARRAY_IDX(list, i, sps_bytes_t), whole);
        }
    }
    copy = *message;
    sps_hz_place_t place = {0};
    if (sps_hz_map_fetched(&copy, &place, list)) {
        SPS_FUZZ_CHECK(place.words <= SPS_HZ_POINTER_WORDS &&
                       (place.words > 0) != (place.partition == 1));
    }
    copy = *message;
    if (sps_hz_message_error(&copy, &error, pool)) {
        SPS_FUZZ_CHECK(strlen(error.text) < whole.size);
    }
    copy = *message;
    if (sps_hz_map_event(&copy, &kind, &bytes)) {
        check_within(bytes, whole);
    }
}

void sps_fuzz(sps_bytes_t input, apr_pool_t *pool)
{
    for (;;) {
        apr_size_t size = 0, size_in_pieces = 0;
        sps_hz_message_t message;
        sps_result_t result;
        sps_code_t code = sps_hz_message_scan(input, &size, &result);
        SPS_FUZZ_CHECK(scan_in_pieces(input, &size_in_pieces) == code && size_in_pieces == size);
        if (code != SPS_OK) {
            return;
        }
        SPS_FUZZ_CHECK(size > 0 && size <= input.size);
        sps_bytes_t whole = {input.data, size};
        if (sps_hz_message_open(whole, &message)) {
            read_in_every_way(&message, whole, pool);
        }
        input = (sps_bytes_t){input.data + size, input.size - size};
    }
}
