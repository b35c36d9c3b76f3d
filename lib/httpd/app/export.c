#include "config.h"
#include "httpd/app/export.h"

#include <apr_lib.h>
#include <apr_strings.h>

#include "base/buffer.h"
#include "base/text.h"
#include "httpd/config/log.h"
#include "httpd/login/login.h"
#include "httpd/request/headers.h"
#include "httpd/request/warning.h"
#include "session/export.h"

#define LEAST_LIMIT 16 /* room for {} and ["*"] */
#define ESCAPED 6      /* the most bytes that one byte of an app's JSON comes back as */

enum {
    ID,
    PRINCIPAL,
    AUTHORITIES,
    ATTRIBUTES,
    OMITTED,
    CSRF_TOKEN,
    RETURN_URL,
    EXPORTS
};

static const struct {
    const char *variable;
    const char *header;
} names[EXPORTS] = {
    {"SPRING_SESSION_ID", SPS_HEADER_PREFIX "Id"},
    {"SPRING_SESSION_PRINCIPAL", SPS_HEADER_PREFIX "Principal"},
    {"SPRING_SESSION_AUTHORITIES", SPS_HEADER_PREFIX "Authorities"},
    {"SPRING_SESSION_ATTRIBUTES", SPS_HEADER_PREFIX "Attributes"},
    {"SPRING_SESSION_OMITTED", SPS_HEADER_PREFIX "Omitted"},
    {"SPRING_SESSION_CSRF_TOKEN", SPS_HEADER_PREFIX "Csrf-Token"},
    {"SPRING_SESSION_RETURN_URL", SPS_HEADER_PREFIX "Return-Url"},
};

/* What one request_rec's app has been told. mod_dir and mod_negotiation swap its configuration
 * after the fixups, and mod_rewrite may still turn it into a proxy request. */
typedef struct sps_exported_t {
    const sps_settings_t *settings;
    unsigned version;
    apr_size_t limit;
    const char *values[EXPORTS];
    apr_size_t oversize; /* the request's size, if the usual backend takes less */
} exported_t;

static exported_t *exported_of(request_rec *r)
{
    sps_slot_t *slot = sps_request_slot(r);

    if (slot->exported == NULL) {
        slot->exported = apr_pcalloc(r->pool, sizeof *slot->exported);
    }
    return slot->exported;
}

static sps_session_t *session_of(request_rec *r)
{
    return sps_request_enabled(r) ? sps_request(r)->unit.draft.session : NULL;
}

static bool is_our_variable(const apr_table_entry_t *entry, const void *baton)
{
    const char *name = entry->key;

    (void)baton;
    while (strncmp(name, "REDIRECT_", 9) == 0) {
        name += 9;
    }
    name += strncmp(name, "HTTP_", 5) == 0 ? 5 : 0;
    for (int i = 0; *name == 'S' && i < EXPORTS; i++) {
        if (strcmp(name, names[i].variable) == 0) {
            return true;
        }
    }
    return false;
}

void sps_export_clear(request_rec *r)
{
    sps_headers_remove_if(r->subprocess_env, is_our_variable, NULL);
}

static void describe(request_rec *r, exported_t *exported)
{
    const sps_settings_t *settings = sps_settings(r);
    sps_session_t *session = session_of(r);
    const char **values = exported->values;

    memset((void *)values, 0, sizeof exported->values);
    if (session != NULL) {
        const sps_login_t *user = sps_session_user(session);
        sps_export_t export = sps_session_export(session, settings->exported, exported->limit,
                                                 settings->save_mode == SPS_SAVE_ON_GET, r->pool);
        values[ID] = sps_session_record(session)->id;
        values[PRINCIPAL] = user != NULL ? user->name : NULL;
        values[AUTHORITIES] = export.authorities;
        values[ATTRIBUTES] = export.attributes;
        values[OMITTED] = export.omitted;
        values[CSRF_TOKEN] = sps_login_csrf_token(r);
        values[RETURN_URL] = sps_login_return_url(r);
    }
}

static void set_variables(request_rec *r, const exported_t *exported)
{
    sps_export_clear(r);
    for (int i = 0; i < EXPORTS; i++) {
        if (exported->values[i] != NULL) {
            apr_table_addn(r->subprocess_env, names[i].variable, exported->values[i]);
        }
    }
}

void sps_export_variables(request_rec *r, const sps_transport_t *transport)
{
    exported_t *exported = exported_of(r);
    unsigned version = sps_request(r)->unit.version;

    if (exported->settings != sps_settings(r) || exported->version != version ||
        exported->limit != transport->value_limit) {
        *exported = (exported_t){sps_settings(r), version, .limit = transport->value_limit};
        describe(r, exported);
        set_variables(r, exported);
    }
}

static const char *percent_encode(const char *text, apr_pool_t *pool)
{
    sps_buffer_t out = {.pool = pool};

    for (; *text != '\0'; text++) {
        if ((apr_isascii(*text) && apr_isalnum(*text)) || strchr("-._~", *text) != NULL) {
            sps_buffer_add_byte(&out, (unsigned char)*text);
        }
        else {
            sps_buffer_printf(&out, "%%%02X", (unsigned char)*text);
        }
    }
    return sps_buffer_text(&out);
}

static void set_headers(request_rec *r, const exported_t *exported)
{
    const char *const *values = exported->values;

    for (int i = 0; i < EXPORTS; i++) {
        if (values[i] != NULL) {
            apr_table_setn(r->headers_in, names[i].header,
                           i == PRINCIPAL ? percent_encode(values[i], r->pool) : values[i]);
        }
        else {
            apr_table_unset(r->headers_in, names[i].header);
        }
    }
}

static apr_size_t length_of(const exported_t *exported, int which)
{
    return exported->values[which] != NULL ? strlen(exported->values[which]) : 0;
}

/* The limit that takes `excess` bytes off the attributes or, if they have no more to give, off the
 * longest of the lists. */
static apr_size_t lower_limit(const exported_t *exported, apr_size_t excess)
{
    apr_size_t longest = length_of(exported, ATTRIBUTES);

    if (longest <= LEAST_LIMIT) {
        apr_size_t omitted = length_of(exported, OMITTED);
        longest = length_of(exported, AUTHORITIES);
        longest = omitted > longest ? omitted : longest;
    }
    return longest > excess + LEAST_LIMIT ? longest - excess : LEAST_LIMIT;
}

static void fit(request_rec *r, const sps_transport_t *transport, exported_t *exported)
{
    apr_size_t size = sps_transport_request_size(r, transport);

    while (transport->total_limit > 0 && size > transport->total_limit &&
           exported->limit > LEAST_LIMIT) {
        exported->limit = lower_limit(exported, size - transport->total_limit);
        describe(r, exported);
        set_variables(r, exported);
        if (transport->takes_headers) {
            set_headers(r, exported);
        }
        size = sps_transport_request_size(r, transport);
    }
    if (sps_settings(r)->backend_limit == 0 && transport->common_limit > 0 &&
        size > transport->common_limit) {
        exported->oversize = size;
    }
}

void sps_export_finish(request_rec *r, const sps_transport_t *transport)
{
    exported_t *exported = exported_of(r);

    /* A backend answers a TRACE with the request's headers. */
    if (r->method_number == M_TRACE || exported->values[ID] == NULL) {
        return;
    }
    if (transport->takes_headers) {
        set_headers(r, exported);
    }
    if (transport->total_limit > 0 || transport->common_limit > 0) {
        fit(r, transport, exported);
    }
    if (exported->values[OMITTED] != NULL) {
        ap_log_rerror(APLOG_MARK, APLOG_DEBUG, 0, r,
                      SPS_LOGNO(0110) "left out, as unreadable or over %" APR_SIZE_T_FMT
                                      " bytes in all: %.1000s",
                      exported->limit, exported->values[OMITTED]);
    }
}

/* `list` is a JSON array, or NULL. */
static bool lists(const char *list, const char *name, apr_pool_t *pool)
{
    json_t *parsed = NULL;
    sps_result_t ignored;

    if (list == NULL || sps_json_parse(list, NULL, &parsed, pool, &ignored) != SPS_OK) {
        return false;
    }
    for (size_t i = 0; i < json_array_size(parsed); i++) {
        if (sps_text_same(json_string_value(json_array_get(parsed, i)), name)) {
            return true;
        }
    }
    return false;
}

static void check_overwrites(request_rec *r, const exported_t *exported, json_t *set)
{
    for (void *at = json_object_iter(set); at != NULL; at = json_object_iter_next(set, at)) {
        if (!json_is_null(json_object_iter_value(at)) &&
            lists(exported->values[OMITTED], json_object_iter_key(at), r->pool)) {
            sps_warn(r,
                     SPS_LOGNO(0111) "the app has replaced attribute '%.200s', which was left out "
                                     "of what it was given; it should check the omitted names",
                     json_object_iter_key(at));
        }
    }
}

void sps_export_check_commands(request_rec *r, const sps_commands_t *commands, apr_size_t bytes)
{
    const exported_t *exported = sps_request_slot(r)->exported;
    sps_session_t *session = session_of(r);

    if (exported == NULL || session == NULL || commands->set == NULL) {
        return;
    }
    check_overwrites(r, exported, commands->set);
    if (length_of(exported, ATTRIBUTES) + ESCAPED * bytes <= exported->limit) {
        return;
    }
    const char *omitted =
        sps_session_export(session, sps_settings(r)->exported, exported->limit, false, r->pool)
            .omitted;
    if (omitted != NULL && !sps_text_same(omitted, exported->values[OMITTED])) {
        sps_warn(r,
                 SPS_LOGNO(0112) "stored, but too large to be handed back to this app: %.400s; see "
                                 "SpringSessionExportMaxSize and SpringSessionBackendLimit",
                 omitted);
    }
}

void sps_export_check_response(request_rec *r)
{
    /* uWSGI only closes the connection, which mod_proxy makes a 5xx of. */
    for (; r != NULL; r = r->prev) {
        const exported_t *exported = sps_request_slot(r)->exported;
        if (exported != NULL && exported->oversize > 0 &&
            (r->status == HTTP_BAD_REQUEST || r->status == HTTP_REQUEST_ENTITY_TOO_LARGE ||
             r->status == HTTP_REQUEST_HEADER_FIELDS_TOO_LARGE ||
             ap_is_HTTP_SERVER_ERROR(r->status))) {
            sps_warn(r,
                     SPS_LOGNO(0113) "the backend answered %d to a request with about %zu KB of "
                                     "headers, the session included. If that is more than it "
                                     "takes, set SpringSessionBackendLimit",
                     r->status, (exported->oversize + 512) / 1024);
        }
    }
}
