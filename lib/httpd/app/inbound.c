#include "config.h"
#include "httpd/app/inbound.h"

#include <apr_lib.h>
#include <apr_strings.h>

#include "base/buffer.h"
#include "httpd/request/change.h"
#include "httpd/request/headers.h"
#include "httpd/app/connection_filter.h"
#include "session/export.h"

/* The most bytes in one variable or header. */
#define HEADER_LIMIT 6000        /* Tomcat allows 8 KiB for all headers together */
#define FASTCGI_LIMIT 16000      /* mod_proxy_fcgi drops a variable over 16 KiB */
#define ENVIRONMENT_LIMIT 120000 /* Linux refuses to exec with one over 128 KiB */

enum {
    ID,
    PRINCIPAL,
    AUTHORITIES,
    ATTRIBUTES,
    OMITTED,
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
};

/* What has been done for one request_rec. mod_dir and mod_negotiation swap its configuration after
 * the fixups, and mod_rewrite may still turn it into a proxy request. */
typedef struct progress_t {
    bool access_checked;
    const ap_conf_vector_t *entered;
    const ap_conf_vector_t *exported;
    unsigned version;
    apr_size_t limit;
    const char *values[EXPORTS];
} progress_t;

static progress_t *progress_of(request_rec *r)
{
    sps_slot_t *slot = sps_request_slot(r);

    if (slot->progress == NULL) {
        slot->progress = apr_pcalloc(r->pool, sizeof *slot->progress);
    }
    return slot->progress;
}

static bool is_our_variable(const apr_table_entry_t *entry, const void *baton)
{
    const char *name = entry->key;

    (void)baton;
    while (strncmp(name, "REDIRECT_", 9) == 0) {
        name += 9;
    }
    for (int i = 0; *name == 'S' && i < EXPORTS; i++) {
        if (strcmp(name, names[i].variable) == 0) {
            return true;
        }
    }
    return false;
}

int sps_inbound_receive(request_rec *r)
{
    sps_headers_strip_request(r);
    if (r->prev != NULL) {
        /* Judged where they were sent, and in effect before the new location is checked. */
        sps_change_from_headers(r->prev);
        sps_headers_remove_if(r->subprocess_env, is_our_variable, NULL);
    }
    return DECLINED;
}

int sps_inbound_note_access_checks(request_rec *r)
{
    progress_of(r)->access_checked = true;
    return DECLINED;
}

/* The URL of the backend; NULL unless this is a reverse proxy request. */
static const char *backend_of(const request_rec *r)
{
    if (r->proxyreq == PROXYREQ_NONE && r->handler != NULL &&
        strncmp(r->handler, "proxy:", 6) == 0) {
        return r->handler + 6;
    }
    return r->proxyreq == PROXYREQ_REVERSE ? r->filename : NULL;
}

static bool takes_environment(const char *backend)
{
    static const char *const schemes[] = {"fcgi:", "scgi:", "uwsgi:"};
    const char *after_socket = strchr(backend, '|');

    if (strncmp(backend, "proxy:", 6) == 0) {
        backend += 6;
    }
    if (after_socket != NULL && ap_cstr_casecmpn(backend, "unix:", 5) == 0) {
        backend = after_socket + 1;
    }
    for (size_t i = 0; i < sizeof schemes / sizeof *schemes; i++) {
        if (ap_cstr_casecmpn(backend, schemes[i], strlen(schemes[i])) == 0) {
            return true;
        }
    }
    return false;
}

static apr_size_t export_limit(const request_rec *r)
{
    const char *backend = backend_of(r);

    if (sps_settings(r)->export_max_size > 0) {
        return sps_settings(r)->export_max_size;
    }
    if (backend == NULL) {
        return ENVIRONMENT_LIMIT;
    }
    return takes_environment(backend) ? FASTCGI_LIMIT : HEADER_LIMIT;
}

static void describe(request_rec *r, sps_session_t *session, progress_t *progress)
{
    const sps_settings_t *settings = sps_settings(r);
    const sps_login_t *user = sps_session_user(session);
    sps_export_t export = sps_session_export(session, settings->exported, progress->limit,
                                             settings->save_mode == SPS_SAVE_ON_GET, r->pool);

    progress->values[ID] = sps_session_record(session)->id;
    progress->values[PRINCIPAL] = user != NULL ? user->name : NULL;
    progress->values[AUTHORITIES] = export.authorities;
    progress->values[ATTRIBUTES] = export.attributes;
    progress->values[OMITTED] = export.omitted;
}

/* Also where there is nothing to export, since a subrequest starts with its parent's variables. */
static void export_variables(request_rec *r, const sps_request_t *request, bool enabled)
{
    progress_t *progress = progress_of(r);
    apr_size_t limit = export_limit(r);

    if (progress->exported == r->per_dir_config && progress->version == request->version &&
        progress->limit == limit) {
        return;
    }
    progress->exported = r->per_dir_config;
    progress->version = request->version;
    progress->limit = limit;
    memset((void *)progress->values, 0, sizeof progress->values);
    if (enabled && request->work.session != NULL) {
        describe(r, request->work.session, progress);
    }
    sps_headers_remove_if(r->subprocess_env, is_our_variable, NULL);
    for (int i = 0; i < EXPORTS; i++) {
        if (progress->values[i] != NULL) {
            apr_table_addn(r->subprocess_env, names[i].variable, progress->values[i]);
        }
    }
}

static void do_as_configured(request_rec *r, bool authenticated)
{
    progress_t *progress = progress_of(r);
    sps_session_t *session = NULL;
    sps_result_t ignored; /* the request keeps it */

    if (progress->entered == r->per_dir_config) {
        return;
    }
    progress->entered = r->per_dir_config;
    if (sps_request_session(r, &session, &ignored) != SPS_OK || sps_request(r)->failure_shown) {
        return;
    }
    sps_request_touch(r);
    if (authenticated) {
        sps_change_log_in_remote_user(r);
    }
    sps_change_from_config(r);
}

static int enter(request_rec *r)
{
    bool enabled = sps_request_enabled(r);

    if (enabled) {
        do_as_configured(r, true);
    }
    const sps_request_t *request = sps_request_peek(r);
    if (request == NULL) {
        return OK;
    }
    export_variables(r, request, enabled);
    return sps_request_status(r);
}

/* Most subrequests are only look-ups, so theirs waits for the handler. */
int sps_inbound_enter(request_rec *r)
{
    return r->main == NULL ? enter(r) : DECLINED;
}

void sps_inbound_catch_up(request_rec *r)
{
    if (ap_is_HTTP_REDIRECT(r->status) && !progress_of(r)->access_checked &&
        sps_request_enabled(r)) {
        do_as_configured(r, false);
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

static void export_headers(request_rec *r)
{
    const char *const *values = progress_of(r)->values;

    for (int i = 0; i < EXPORTS; i++) {
        if (values[i] != NULL) {
            apr_table_setn(r->headers_in, names[i].header,
                           i == PRINCIPAL ? percent_encode(values[i], r->pool) : values[i]);
        }
    }
}

/* A Java app behind the proxy reads the store and the cookie itself, so what the configuration has
 * changed is stored first, and it is sent the id that the client is about to get. */
static void brief_backend(request_rec *r, sps_request_t *request)
{
    const sps_work_t *work = &request->work;
    bool new_id =
        work->session != NULL && sps_session_record(work->session)->id != request->stored_id;

    if (request->phase == SPS_PHASE_OPEN && (new_id || work->invalidated)) {
        sps_request_save(r);
    }
    if (request->stored_id != request->client_id) {
        request->forwarded_id = request->stored_id;
        sps_cookie_forward(r, &request->cookie_settings, request->stored_id);
    }
}

int sps_inbound_hand_over(request_rec *r)
{
    const char *backend = backend_of(r);
    bool enabled = sps_request_enabled(r);

    sps_headers_strip_request(r); /* again, for those that we gave an earlier app */
    sps_change_from_subrequests(r);
    int status = enter(r);
    if (status != OK) {
        return status;
    }
    if (enabled && r->main != NULL) {
        sps_change_follow_subrequest(r);
    }
    if (enabled && backend != NULL && !takes_environment(backend)) {
        brief_backend(r, sps_request(r));
        if (r->method_number != M_TRACE) { /* which a backend answers with the request's headers */
            export_headers(r);
        }
    }
    sps_connection_filter_expect(r, backend != NULL || r->proxyreq != PROXYREQ_NONE);
    status = sps_request_status(r);
    return status != OK ? status : DECLINED;
}

/* Where nothing else answers, a logout is a success and not a 404. */
int sps_inbound_answer_logout(request_rec *r)
{
    const sps_request_t *request = sps_request_peek(r);

    if (request == NULL || !request->logged_out || r->method_number != M_POST ||
        r->finfo.filetype == APR_REG || backend_of(r) != NULL) {
        return DECLINED;
    }
    r->status = HTTP_NO_CONTENT;
    return OK;
}
