/* Notes why a pipeline failed, in words that are fit for a log. */
#include "config.h"
#include "store/sql/pipeline.h"

#include <string.h>

#include <apr_cstr.h>
#include <apr_lib.h>
#include <apr_strings.h>

static bool starts_with_uuid(const char *text)
{
    static const char shape[] = "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx";

    for (int i = 0; i < SPS_ID_LENGTH; i++) {
        if (shape[i] == '-' ? text[i] != '-' : !apr_isxdigit(text[i])) {
            return false;
        }
    }
    return true;
}

static bool opens_text(const sps_sql_value_t *id, const char *text)
{
    return id->data != NULL && id->size > SPS_ID_SHOWN && strncmp(text, id->data, id->size) == 0;
}

/* The length of the id among a step's parameters that `text` starts with; otherwise 0. */
static apr_size_t bound_id_length(const sps_sql_step_t *step, const char *text)
{
    for (int i = 0; i < step->parameters->nelts; i++) {
        const sps_sql_value_t *value = &APR_ARRAY_IDX(step->parameters, i, sps_sql_value_t);
        const apr_array_header_t *elements = value->elements;
        const sps_sql_value_t *ids = elements ? (const sps_sql_value_t *)elements->elts : value;
        for (int k = 0; value->type == SPS_SQL_ID && k < (elements ? elements->nelts : 1); k++) {
            if (opens_text(&ids[k], text)) {
                return ids[k].size;
            }
        }
    }
    return 0;
}

/* The same among the rows that it has read. */
static apr_size_t read_id_length(const sps_sql_step_t *step, const char *text)
{
    for (int column = 0; step->cells != NULL && step->rows > 0 && column < step->columns;
         column++) {
        bool of_ids = apr_cstr_casecmp(step->names[column], "SESSION_ID") == 0;
        for (int row = 0; of_ids && row < step->rows; row++) {
            if (opens_text(sps_sql_cell(step, row, column), text)) {
                return sps_sql_cell(step, row, column)->size;
            }
        }
    }
    return 0;
}

/* An id of an app's own making has no shape to know it by, but this pipeline has met it. */
static apr_size_t id_length(const sps_sql_pipeline_t *pipeline, const char *text)
{
    apr_size_t length = starts_with_uuid(text) ? SPS_ID_LENGTH : 0;

    for (int i = 0; length == 0 && i < pipeline->sent->nelts; i++) {
        const sps_sql_step_t *step = APR_ARRAY_IDX(pipeline->sent, i, sps_sql_step_t *);
        length = bound_id_length(step, text);
        length = length > 0 ? length : read_id_length(step, text);
    }
    return length;
}

/* Copies a server's message as one line, with its ids shortened. */
static void copy_detail(const sps_sql_pipeline_t *pipeline, char *out, const char *end,
                        const char *detail)
{
    static const char blanks[] = " \t\r\n";

    while (*detail != '\0' && end - out > SPS_ID_SHOWN + 4) {
        apr_size_t blank = strspn(detail, blanks);
        apr_size_t id = id_length(pipeline, detail);
        if (id > 0) {
            out += snprintf(out, (apr_size_t)(end - out), "%.*s...", SPS_ID_SHOWN, detail);
            detail += id;
        }
        else if (blank == 0) {
            *out++ = *detail++;
        }
        else {
            detail += blank;
            *out = ' ';
            out += *detail != '\0';
        }
    }
    *out = '\0';
}

bool sps_sql_fail(sps_sql_pipeline_t *pipeline, sps_sql_cause_t cause, const sps_sql_step_t *step,
                  const char *summary, const char *detail)
{
    sps_sql_fault_t *fault = &pipeline->fault;

    if (fault->cause != SPS_SQL_FINE && (cause < SPS_SQL_LOST || fault->cause >= SPS_SQL_LOST)) {
        return false;
    }
    fault->cause = cause;
    fault->step = step;
    int size = apr_snprintf(fault->text, sizeof fault->text, "%s%s", summary ? summary : "",
                            summary != NULL && detail != NULL ? ": " : "");
    if (detail != NULL) {
        copy_detail(pipeline, fault->text + size, fault->text + sizeof fault->text, detail);
    }
    return false;
}

bool sps_sql_refuse_version(sps_sql_pipeline_t *pipeline, const char *product, const char *version,
                            const char *oldest)
{
    return sps_sql_fail(
        pipeline, SPS_SQL_LOST, NULL, NULL,
        apr_psprintf(pipeline->pool,
                     "the server is %s %.40s, which is too old: %s %s or later is needed", product,
                     version, product, oldest));
}
