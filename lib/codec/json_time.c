/* Dates and times that Jackson wrote as numbers, as the text that they have in a Java stream. */
#include "config.h"
#include "codec/json.h"

#include "codec/iso_time.h"
#include "codec/jdk.h"
#include "codec/number.h"

#define TIME_PACKAGE "java.time."

/* A field's declared type may be final, and then Jackson names no class. What looks just as its
 * dates and instants do is taken for one, from this year and this second on. */
#define FIRST_LIKELY_YEAR 1000
#define FIRST_LIKELY_SECOND 100000000

static bool is_of(sps_json_typed_t typed, const char *class_name)
{
    return typed.type != NULL && sps_json_text_is(typed.type->text, class_name);
}

static void add_block(sps_buffer_t *out, const sps_java_node_t *block)
{
    sps_java_cursor_t cursor = {.list = {&block, 1}};

    sps_jdk_add_time(out, &cursor);
}

/* Jackson leaves out the seconds and nanoseconds that are zero. */
static bool add_parts(sps_buffer_t *out, const sps_json_node_t *array, sps_time_kind_t kind,
                      int first_year)
{
    sps_time_t time = {.kind = kind};
    int last = sps_time_last_part(kind);
    int next = sps_time_first_part(kind);
    int64_t number;

    for (const sps_json_node_t *item = array->first; item != NULL; item = item->next) {
        if (next > last || item->kind != SPS_JSON_NUMBER ||
            !sps_number_parse_integer(item->text, &number) || number < 0 || number > INT32_MAX) {
            return false;
        }
        time.parts[next++] = (int)number;
    }
    if (next <= (last == SPS_NANO ? SPS_MINUTE : last) || !sps_time_is_valid(&time) ||
        time.parts[SPS_YEAR] < first_year) {
        return false;
    }
    add_block(out, sps_time_block(&time, out->pool));
    return true;
}

static bool add_array(sps_buffer_t *out, sps_json_typed_t typed)
{
    static const struct {
        const char *name;
        sps_time_kind_t kind;
    } kinds[] = {{TIME_PACKAGE "LocalDate", SPS_TIME_LOCAL_DATE},
                 {TIME_PACKAGE "LocalDateTime", SPS_TIME_LOCAL_DATE_TIME},
                 {TIME_PACKAGE "LocalTime", SPS_TIME_LOCAL_TIME},
                 {TIME_PACKAGE "YearMonth", SPS_TIME_YEAR_MONTH}};

    for (apr_size_t i = 0; i < sizeof kinds / sizeof *kinds; i++) {
        if (is_of(typed, kinds[i].name)) {
            return add_parts(out, typed.value, kinds[i].kind, 0);
        }
    }
    return typed.type == NULL &&
           (add_parts(out, typed.value, SPS_TIME_LOCAL_DATE, FIRST_LIKELY_YEAR) ||
            add_parts(out, typed.value, SPS_TIME_LOCAL_DATE_TIME, FIRST_LIKELY_YEAR));
}

typedef struct seconds_t {
    int64_t whole; /* rounded down */
    int64_t nanos;
    apr_size_t decimals;
} seconds_t;

static bool read_seconds(sps_bytes_t number, seconds_t *seconds)
{
    const unsigned char *point = memchr(number.data, '.', number.size);
    sps_bytes_t whole = {number.data, point ? (apr_size_t)(point - number.data) : number.size};

    *seconds = (seconds_t){.decimals = point ? number.size - whole.size - 1 : 0};
    if (seconds->decimals > 9 || !sps_number_parse_integer(whole, &seconds->whole) ||
        seconds->whole == INT64_MIN ||
        (point &&
         !sps_number_parse_integer((sps_bytes_t){point + 1, seconds->decimals}, &seconds->nanos))) {
        return false;
    }
    for (apr_size_t i = seconds->decimals; i < 9; i++) {
        seconds->nanos *= 10;
    }
    if (number.data[0] == '-' && seconds->nanos > 0) {
        seconds->whole--;
        seconds->nanos = 1000000000 - seconds->nanos;
    }
    return true;
}

/* Of a time with an offset or a zone, Jackson keeps only the instant. */
static bool add_number(sps_buffer_t *out, sps_json_typed_t typed)
{
    seconds_t seconds;

    if (!read_seconds(typed.value->text, &seconds)) {
        return false;
    }
    if (is_of(typed, "java.util.Date") || is_of(typed, "java.sql.Timestamp") ||
        is_of(typed, "java.sql.Date")) {
        return seconds.decimals == 0 && sps_jdk_add_instant_ms(out, seconds.whole);
    }
    if (is_of(typed, TIME_PACKAGE "Duration")) {
        const int64_t numbers[] = {SPS_TIME_DURATION, seconds.whole, seconds.nanos};
        add_block(out, sps_java_block_new("BJI", numbers, out->pool));
        return true;
    }
    if (is_of(typed, TIME_PACKAGE "Year")) {
        sps_number_add_integer(out, seconds.whole);
        return true;
    }
    return (is_of(typed, TIME_PACKAGE "Instant") || is_of(typed, TIME_PACKAGE "OffsetDateTime") ||
            is_of(typed, TIME_PACKAGE "ZonedDateTime") ||
            (typed.type == NULL && seconds.decimals == 9 &&
             seconds.whole >= FIRST_LIKELY_SECOND)) &&
           sps_jdk_add_instant(out, seconds.whole, seconds.nanos);
}

/* Its text differs from toString() in zeros at the end. */
static bool add_string(sps_buffer_t *out, sps_json_typed_t typed)
{
    sps_time_t time;

    if (typed.type == NULL ||
        !sps_chars_start_with(sps_json_chars(typed.type->text), TIME_PACKAGE "Local")) {
        return false;
    }
    const char *text = sps_chars_text(sps_json_chars(typed.value->text), out->pool);
    if (text == NULL || !sps_time_parse(text, &time)) {
        return false;
    }
    add_block(out, sps_time_block(&time, out->pool));
    return true;
}

bool sps_json_add_time(sps_buffer_t *out, sps_json_typed_t typed)
{
    switch (typed.value->kind) {
    case SPS_JSON_ARRAY:
        return add_array(out, typed);
    case SPS_JSON_NUMBER:
        return add_number(out, typed);
    case SPS_JSON_STRING:
        return add_string(out, typed);
    default:
        return false;
    }
}
