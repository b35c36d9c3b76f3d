/* The JDK's objects whose natural JSON is a string. */
#include "config.h"
#include "codec/jdk.h"

#include <inttypes.h>

#include "codec/chars.h"

static sps_bytes_t string_in(const sps_java_part_t *part, const char *field)
{
    const sps_java_node_t *node = sps_java_part_get(part, field).object;

    return node != NULL && node->kind == SPS_JAVA_STRING ? node->bytes : (sps_bytes_t){0};
}

/* Appends the prefix and the text, unless the text is empty. */
static void add_after(sps_buffer_t *out, const char *prefix, sps_bytes_t text)
{
    if (text.size > 0) {
        sps_buffer_add_text(out, prefix);
        sps_buffer_add(out, text.data, text.size);
    }
}

static void add_uuid(sps_buffer_t *out, const sps_java_part_t *part)
{
    uint64_t high = (uint64_t)sps_java_part_get(part, "mostSigBits").number;
    uint64_t low = (uint64_t)sps_java_part_get(part, "leastSigBits").number;

    sps_buffer_printf(out, "%08" PRIx64 "-%04" PRIx64 "-%04" PRIx64 "-%04" PRIx64 "-%012" PRIx64,
                      high >> 32, high >> 16 & 0xFFFF, high & 0xFFFF, low >> 48,
                      low & 0xFFFFFFFFFFFF);
}

/* As Locale.toString(), which is also what Jackson writes. */
static void add_locale(sps_buffer_t *out, const sps_java_part_t *part)
{
    sps_bytes_t language = string_in(part, "language");
    sps_bytes_t country = string_in(part, "country");
    sps_bytes_t variant = string_in(part, "variant");
    sps_bytes_t script = string_in(part, "script");
    sps_bytes_t extensions = string_in(part, "extensions");

    add_after(out, "", language);
    if (country.size > 0 || (language.size > 0 && variant.size + script.size + extensions.size)) {
        sps_buffer_add_byte(out, '_');
        add_after(out, "", country);
        add_after(out, "_", variant);
        add_after(out, "_#", script);
        add_after(out, script.size > 0 ? "_" : "_#", extensions);
    }
}

static void add_url(sps_buffer_t *out, const sps_java_part_t *part)
{
    add_after(out, "", string_in(part, "protocol"));
    sps_buffer_add_byte(out, ':');
    add_after(out, "//", string_in(part, "authority"));
    add_after(out, "", string_in(part, "file"));
    add_after(out, "#", string_in(part, "ref"));
}

/* A StringBuffer has its count and characters in fields, a StringBuilder in custom data. */
static bool add_builder(sps_buffer_t *out, const sps_java_part_t *part)
{
    sps_java_cursor_t cursor = {.list = part->custom};
    const sps_java_node_t *array = sps_java_part_get(part, "value").object;
    int64_t count = sps_java_part_get(part, "count").number;

    if (array == NULL) {
        count = sps_java_next_primitive(&cursor, 'I');
        array = sps_java_next_object(&cursor);
    }
    if (array == NULL || array->kind != SPS_JAVA_PRIMITIVES || array->type->name[1] != 'C' ||
        (uint64_t)count > array->bytes.size / 2) {
        return false;
    }
    for (int64_t i = 0; i < count; i++) {
        sps_chars_add_java_unit(out, (int32_t)sps_java_primitive(array->bytes.data + 2 * i, 'C'));
    }
    return true;
}

static bool add_date(sps_buffer_t *out, const sps_java_node_t *date)
{
    sps_java_cursor_t cursor = {.list = sps_jdk_part(date)->custom};
    int64_t milliseconds = sps_java_next_primitive(&cursor, 'J');

    if (cursor.failed) {
        return false;
    }
    /* A Timestamp keeps whole seconds in the Date, and the rest in a field of its own. */
    const sps_java_part_t *last = &date->parts[date->type->part_count - 1];
    if (strcmp(last->type->name, "java.sql.Timestamp") == 0 && last->type->field_count == 1) {
        int64_t seconds = milliseconds / 1000 - (milliseconds % 1000 < 0);
        return sps_jdk_add_instant(out, seconds, sps_java_part_get(last, "nanos").number);
    }
    return sps_jdk_add_instant_ms(out, milliseconds);
}

bool sps_jdk_add_text(sps_buffer_t *out, const sps_java_node_t *object)
{
    const sps_java_part_t *part = sps_jdk_part(object);
    sps_java_cursor_t cursor = {.list = part->custom};

    switch (object->type->known->form) {
    case SPS_JDK_UUID:
        add_uuid(out, part);
        return true;
    case SPS_JDK_LOCALE:
        add_locale(out, part);
        return true;
    case SPS_JDK_URL:
        add_url(out, part);
        return true;
    case SPS_JDK_BUILDER:
        return add_builder(out, part);
    case SPS_JDK_DATE:
        return add_date(out, object);
    case SPS_JDK_TIME:
        return sps_jdk_add_time(out, &cursor);
    default:
        return false;
    }
}
