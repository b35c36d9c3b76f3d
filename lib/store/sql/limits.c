/* What the tables cannot hold is refused here, since servers cut some of it to fit without a word.
 */
#include "config.h"
#include "store/sql/write.h"

#include <string.h>

#include "base/text.h"

#define JAVA_STREAM_FIRST_BYTE 0xAC

static bool check_text(sps_sql_write_t *write, const char *what, const char *text, int most)
{
    apr_ssize_t length = sps_utf8_length(text, strlen(text));

    if (length < 0) {
        sps_sql_refuse(write, SPS_E_INVALID, "%s is not UTF-8", what);
    }
    else if (length > most) {
        sps_sql_refuse(write, SPS_E_TOO_LARGE,
                       "%s '%.40s...' has %d characters; the limit is %d, as its column holds",
                       what, text, (int)length, most);
    }
    return write->code == SPS_PENDING;
}

static bool check_attribute(const sps_sql_layout_t *layout, sps_sql_write_t *write,
                            const sps_attribute_t *attribute)
{
    sps_bytes_t value = attribute->value;

    if (layout->json && value.size > 0 && value.data[0] == JAVA_STREAM_FIRST_BYTE) {
        sps_sql_refuse(write, SPS_E_INVALID,
                       "attribute '%s' is a Java stream, but the column ATTRIBUTE_BYTES holds "
                       "JSON: set SpringSessionSerializer json",
                       attribute->name);
        return false;
    }
    return check_text(write, "the attribute name", attribute->name, layout->name_width);
}

static bool check_attributes(const sps_sql_layout_t *layout, sps_sql_write_t *write,
                             const apr_array_header_t *attributes)
{
    for (int i = 0; attributes != NULL && i < attributes->nelts; i++) {
        if (!check_attribute(layout, write, &APR_ARRAY_IDX(attributes, i, sps_attribute_t))) {
            return false;
        }
    }
    return true;
}

static bool check_new_ids(const sps_sql_layout_t *layout, sps_sql_write_t *write)
{
    const sps_change_t *change = write->change;

    if (change->new_id == NULL || !sps_sql_id_plausible(change->new_id) ||
        change->new_primary_id == NULL || !sps_sql_id_plausible(change->new_primary_id)) {
        sps_sql_refuse(write, SPS_E_INVALID, "a new id must be 1 to %d ASCII characters",
                       SPS_ID_MAX);
    }
    else if (strlen(change->new_id) > (apr_size_t)layout->id_width) {
        sps_sql_refuse(write, SPS_E_TOO_LARGE,
                       "the id %.*s... has %d characters, and the column SESSION_ID holds %d: "
                       "widen it",
                       SPS_ID_SHOWN, change->new_id, (int)strlen(change->new_id), layout->id_width);
    }
    return write->code == SPS_PENDING;
}

static bool check_conditions(const sps_sql_layout_t *layout, sps_sql_write_t *write)
{
    const apr_array_header_t *expected = write->change->expected;

    if (expected != NULL && expected->nelts > 0 && !layout->atomic) {
        sps_sql_refuse(write, SPS_E_UNSUPPORTED,
                       "counters and locks need tables with transactions, such as InnoDB's: see "
                       "'spring-session schema check'");
        return false;
    }
    return check_attributes(layout, write, expected);
}

void sps_sql_check_write(const sps_sql_layout_t *layout, sps_sql_write_t *write)
{
    const sps_change_t *change = write->change;

    if (write->id != NULL && !sps_sql_id_plausible(write->id)) {
        sps_sql_answer(write, SPS_ABSENT);
        return;
    }
    if (change == NULL) {
        return;
    }
    bool creates = change->id == NULL;
    bool names_user = change->principal != NULL && (creates || change->set_principal);
    if (((!creates && change->new_id == NULL) || check_new_ids(layout, write)) &&
        (!names_user ||
         check_text(write, "the principal name", change->principal, layout->principal_width)) &&
        check_conditions(layout, write)) {
        check_attributes(layout, write, change->attributes);
    }
}
