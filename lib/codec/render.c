#include "config.h"
#include "codec/render.h"

#include <apr_lib.h>

#include "codec/number.h"
#include "codec/value.h"

/* Shared references let a few bytes stand for any amount of JSON. Whatever the caller's limit, no
 * value may grow by more than this. */
#define EXPANSION_FACTOR 64
#define EXPANSION_ALLOWANCE ((uint64_t)1024 * 1024)

#define EFFORT_PER_BYTE 16
#define EFFORT_ALLOWANCE 65536

void sps_render_begin(sps_render_t *render, sps_bytes_t value, apr_size_t limit, sps_buffer_t *out,
                      sps_result_t *result)
{
    uint64_t expanded = EXPANSION_ALLOWANCE + (uint64_t)value.size * EXPANSION_FACTOR;
    apr_size_t room = limit < expanded ? limit : (apr_size_t)expanded;

    *render = (sps_render_t){
        .out = out,
        .start = out->size,
        .most = out->size + room,
        .effort = EFFORT_ALLOWANCE + ((uint64_t)room + value.size) * EFFORT_PER_BYTE,
        .scope = {.owner = sps_chars_of("", SPS_ENCODING_UTF8)},
        .result = result,
    };
    sps_answer(result, SPS_OK);
}

sps_code_t sps_render_end(sps_render_t *render)
{
    if (!sps_render_spend(render, 0)) {
        render->out->size = render->start;
    }
    if (render->scratch != NULL) {
        apr_pool_destroy(render->scratch);
    }
    return render->result->code;
}

apr_pool_t *sps_render_scratch(sps_render_t *render)
{
    if (render->scratch == NULL) {
        apr_pool_create(&render->scratch, render->out->pool);
    }
    return render->scratch;
}

void sps_render_fail(sps_render_t *render, sps_code_t code, const char *problem)
{
    if (render->result->code == SPS_OK) {
        sps_fail(render->result, code, "the value %s", problem);
    }
}

static void fail_too_long(sps_render_t *render)
{
    sps_fail(render->result, SPS_E_TOO_LARGE,
             "the value takes more than %" APR_SIZE_T_FMT " bytes as JSON",
             render->most - render->start);
}

bool sps_render_spend(sps_render_t *render, uint64_t effort)
{
    if (render->result->code != SPS_OK) {
        return false;
    }
    if (render->out->size > render->most) {
        fail_too_long(render);
        return false;
    }
    if (effort > render->effort) {
        sps_render_fail(render, SPS_E_TOO_LARGE, "takes too much work to render");
        return false;
    }
    render->effort -= effort;
    return true;
}

bool sps_render_open(sps_render_t *render, char bracket)
{
    if (render->depth == SPS_NESTING_MAX) {
        sps_render_fail(render, SPS_E_TOO_LARGE,
                        "nests more than " APR_STRINGIFY(SPS_NESTING_MAX) " levels deep");
        return false;
    }
    render->depth++;
    sps_buffer_add_byte(render->out, (unsigned char)bracket);
    return true;
}

void sps_render_close(sps_render_t *render, char bracket)
{
    render->depth--;
    sps_buffer_add_byte(render->out, (unsigned char)bracket);
}

void sps_render_separate(sps_render_t *render)
{
    char last = render->out->data[render->out->size - 1];

    if (last != '[' && last != '{') {
        sps_buffer_add_byte(render->out, ',');
    }
}

void sps_render_string(sps_render_t *render, sps_chars_t chars)
{
    if (render->result->code != SPS_OK) {
        return;
    }
    sps_code_t code = sps_chars_add(render->out, chars, SPS_STYLE_JSON_ASCII, render->most);
    if (code == SPS_E_TOO_LARGE) {
        fail_too_long(render);
    }
    else if (code != SPS_OK) {
        sps_render_fail(render, code, "has a string that is not encoded properly");
    }
}

void sps_render_key(sps_render_t *render, sps_chars_t name)
{
    sps_render_separate(render);
    sps_render_string(render, name);
    sps_buffer_add_byte(render->out, ':');
}

sps_secrecy_t sps_render_secrecy(sps_render_t *render, sps_chars_t name, bool is_text)
{
    enum {
        EFFORT_OF_NAME = 16
    };

    if (!render->scope.has_secrets) {
        return SPS_SHOWN;
    }
    return sps_render_spend(render, EFFORT_OF_NAME + (uint64_t)(name.end - name.at))
               ? sps_secrecy(render->scope.owner, name, is_text)
               : SPS_HIDDEN;
}

void sps_render_without_query(sps_render_t *render, sps_chars_t url)
{
    sps_chars_t rest = url;

    for (url.end = url.at; rest.at < rest.end && sps_chars_next(&rest) != '?';) {
        url.end = rest.at;
    }
    sps_render_string(render, url);
}

void sps_render_primitive(sps_render_t *render, char type, int64_t number)
{
    enum {
        EFFORT_OF_REAL = 48
    };
    union {
        int64_t bits;
        double real;
    } wide = {.bits = number};
    union {
        int32_t bits;
        float real;
    } narrow = {.bits = (int32_t)number};
    const unsigned char unit[] = {0xE0 | (number >> 12 & 0xF), 0x80 | (number >> 6 & 0x3F),
                                  0x80 | (number & 0x3F)};

    switch (type) {
    case 'Z':
        sps_buffer_add_text(render->out, number != 0 ? "true" : "false");
        break;
    case 'C':
        sps_render_string(render, sps_chars((sps_bytes_t){unit, sizeof unit}, SPS_ENCODING_JAVA));
        break;
    case 'D':
        sps_render_spend(render, EFFORT_OF_REAL);
        sps_number_add_double(render->out, wide.real);
        break;
    case 'F':
        sps_render_spend(render, EFFORT_OF_REAL);
        sps_number_add_float(render->out, narrow.real);
        break;
    default:
        sps_number_add_integer(render->out, number);
    }
}
