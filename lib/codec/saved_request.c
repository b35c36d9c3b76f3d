/* A DefaultSavedRequest, or the plain string that WebFlux saves. */
#include "config.h"
#include "codec/saved_request.h"

#include <apr_cstr.h>
#include <apr_escape.h>
#include <apr_lib.h>
#include <apr_strings.h>

#include "base/text.h"
#include "codec/accessor.h"
#include "codec/bean.h"
#include "codec/jdk.h"
#include "codec/value.h"

#define SAVED_CLASS SPS_SECURITY_PACKAGE "web.savedrequest.DefaultSavedRequest"
#define STRING "Ljava/lang/String; "

/* 5.6 declares none, and Java computes this one. */
#define UID_OF_5_6 0x1E404844F9366494

#define HEADER_MAX 1024
#define LOCALES_MAX 8

/* Some clients send bytes that a URL may not hold. */
static const char *as_url_text(const char *text, apr_pool_t *pool)
{
    sps_buffer_t out = {.pool = pool};

    for (const unsigned char *at = (const unsigned char *)text; at != NULL && *at != '\0'; at++) {
        sps_buffer_printf(&out, *at > ' ' && *at <= '~' ? "%c" : "%%%02X", *at);
    }
    return text != NULL ? sps_buffer_text(&out) : NULL;
}

static const char *join_origin(const char *scheme, const char *host, int64_t port, apr_pool_t *pool)
{
    if (port == (apr_cstr_casecmp(scheme, "https") == 0 ? 443 : 80)) {
        return apr_psprintf(pool, "%s://%s", scheme, host);
    }
    return apr_psprintf(pool, "%s://%s:%" APR_INT64_T_FMT, scheme, host, (apr_int64_t)port);
}

static const char *join_target(const char *path, const char *query, apr_pool_t *pool)
{
    return query != NULL ? apr_pstrcat(pool, path, "?", query, NULL) : path;
}

static bool is_utf8(const char *text)
{
    return text != NULL && sps_utf8_length(text, strlen(text)) >= 0;
}

static const char *header_of(const sps_saved_request_t *request, const char *name)
{
    const char *value = request->headers != NULL ? apr_table_get(request->headers, name) : NULL;

    return is_utf8(value) && strlen(value) <= HEADER_MAX ? value : NULL;
}

static const sps_java_node_t *list_of(sps_jdk_builder_t *builder, sps_java_list_t items)
{
    sps_java_node_t *list = sps_jdk_list_new(builder, items.count);

    for (uint32_t i = 0; i < items.count; i++) {
        sps_jdk_add(builder, list, items.items[i]);
    }
    return list;
}

/* `entries` holds a key and then its value, in the comparator's order. */
static const sps_java_node_t *tree_map_of(sps_jdk_builder_t *builder, sps_java_list_t entries,
                                          const sps_java_node_t *comparator)
{
    static const char *const fields[] = {"Ljava/util/Comparator; comparator", NULL};
    const int64_t size = entries.count / 2;
    sps_java_node_t *map = sps_java_object_new(
        sps_java_class_new("java.util.TreeMap", 919286545866124006,
                           SPS_SC_SERIALIZABLE | SPS_SC_WRITE_METHOD, NULL, fields, builder->pool),
        builder->pool);

    sps_java_set(map, "comparator", comparator);
    sps_jdk_add(builder, map, sps_java_block_new("I", &size, builder->pool));
    for (uint32_t i = 0; i < entries.count; i++) {
        sps_jdk_add(builder, map, entries.items[i]);
    }
    return map;
}

/* When Spring replays the request, the app sees these headers in place of the real ones. */
static const sps_java_node_t *build_headers(sps_jdk_builder_t *builder,
                                            const sps_saved_request_t *request)
{
    static const char *const names[] = {"accept", "accept-encoding", "accept-language", "host",
                                        "user-agent"};
    apr_pool_t *pool = builder->pool;
    const sps_java_class_t *comparator = sps_bean_class(
        "java.lang.String$CaseInsensitiveComparator", 8575799808933029326, NULL, NULL, pool);
    sps_java_list_t entries = {0};

    for (apr_size_t i = 0; i < sizeof names / sizeof *names; i++) {
        const sps_java_node_t *value = sps_bean_text(header_of(request, names[i]), pool);
        if (value != NULL) {
            sps_java_list_add(&entries, sps_bean_text(names[i], pool), pool);
            sps_java_list_add(&entries, list_of(builder, (sps_java_list_t){&value, 1}), pool);
        }
    }
    return tree_map_of(builder, entries, sps_java_object_new(comparator, pool));
}

/* Each language and country, in the browser's order. */
static const sps_java_node_t *build_locales(sps_jdk_builder_t *builder, const char *accepted)
{
    static const char *const fields[] = {STRING "country", STRING "language", STRING "variant",
                                         NULL};
    apr_pool_t *pool = builder->pool;
    const sps_java_class_t *type =
        sps_bean_class("java.util.Locale", 9149081749638150636, NULL, fields, pool);
    const apr_array_header_t *ranges = apr_cstr_split(accepted ? accepted : "", ",", true, pool);
    sps_java_list_t locales = {0};

    for (int i = 0; i < ranges->nelts && i < LOCALES_MAX; i++) {
        char language[4] = "";
        char country[4] = "";
        if (sscanf(APR_ARRAY_IDX(ranges, i, const char *), "%3[a-z]-%3[A-Za-z]", language,
                   country) > 0) {
            sps_java_node_t *locale = sps_java_object_new(type, pool);
            const char *upper =
                strlen(country) == 2
                    ? apr_psprintf(pool, "%c%c", apr_toupper(country[0]), apr_toupper(country[1]))
                    : "";
            sps_java_set(locale, "language", sps_bean_text(apr_pstrdup(pool, language), pool));
            sps_java_set(locale, "country", sps_bean_text(upper, pool));
            sps_java_set(locale, "variant", sps_bean_text("", pool));
            sps_java_list_add(&locales, locale, pool);
        }
    }
    return list_of(builder, locales);
}

/* The path below the context path, if it is there. */
static const char *path_within(const sps_saved_request_t *request)
{
    apr_size_t length = strlen(request->context_path);

    return strncmp(request->path, request->context_path, length) == 0 &&
                   strchr("/", request->path[length]) != NULL
               ? request->path + length
               : request->path;
}

static void set_texts(sps_java_node_t *saved, const sps_saved_request_t *request, apr_pool_t *pool)
{
    const char *origin = join_origin(request->scheme, request->host, request->port, pool);
    const char *decoded = apr_punescape_url(pool, path_within(request), NULL, NULL, false);
    const char *const texts[][2] = {
        {"contextPath", request->context_path},
        {"method", "GET"},
        {"queryString", request->query},
        {"requestURI", request->path},
        {"requestURL", apr_pstrcat(pool, origin, request->path, NULL)},
        {"scheme", request->scheme},
        {"serverName", request->host},
        {"servletPath", is_utf8(decoded) ? decoded : path_within(request)},
    };

    for (apr_size_t i = 0; i < sizeof texts / sizeof *texts; i++) {
        sps_java_set(saved, texts[i][0], sps_bean_text(texts[i][1], pool));
    }
}

static const sps_java_node_t *build(const sps_saved_request_t *request,
                                    sps_security_version_t version, apr_pool_t *pool)
{
    static const char *const fields[] = {"I serverPort",
                                         STRING "contextPath",
                                         "Ljava/util/ArrayList; cookies",
                                         "Ljava/util/Map; headers",
                                         "Ljava/util/ArrayList; locales",
                                         STRING "method",
                                         "Ljava/util/Map; parameters",
                                         STRING "pathInfo",
                                         STRING "queryString",
                                         STRING "requestURI",
                                         STRING "requestURL",
                                         STRING "scheme",
                                         STRING "serverName",
                                         STRING "servletPath",
                                         NULL};
    const sps_java_list_t none = {0};
    uint64_t uid = sps_security_version_uid(version);
    sps_jdk_builder_t builder = {.pool = pool};
    sps_java_node_t *saved = sps_java_object_new(
        sps_bean_class(SAVED_CLASS, uid == 560 ? UID_OF_5_6 : uid, NULL, fields, pool), pool);

    sps_java_set_primitive(saved, "serverPort", request->port);
    set_texts(saved, request, pool);
    sps_java_set(saved, "cookies", list_of(&builder, none));
    sps_java_set(saved, "headers", build_headers(&builder, request));
    sps_java_set(saved, "locales", build_locales(&builder, header_of(request, "accept-language")));
    sps_java_set(saved, "parameters", tree_map_of(&builder, none, NULL));
    return saved;
}

sps_code_t sps_saved_request_write(const sps_saved_request_t *request, sps_serializer_t serializer,
                                   sps_security_version_t version, sps_bytes_t *value,
                                   apr_pool_t *pool, sps_result_t *result)
{
    sps_saved_request_t clean = *request;

    clean.host = as_url_text(request->host, pool);
    clean.path = as_url_text(request->path, pool);
    clean.query = as_url_text(request->query, pool);
    clean.context_path = as_url_text(request->context_path ? request->context_path : "", pool);
    if (version.webflux) {
        const char *target = join_target(clean.path, clean.query, pool);
        return sps_value_encode_string(target, strlen(target), serializer, value, pool, result);
    }
    if (sps_bean_check(serializer, "a saved request", result) != SPS_OK) {
        return result->code;
    }
    return sps_bean_store(build(&clean, version, pool), serializer, value, pool, result);
}

static const char *read_url(const sps_accessor_t *accessor, const void *saved, apr_pool_t *pool)
{
    const char *scheme = sps_accessor_text(accessor, accessor->field(saved, "scheme"), pool);
    const char *host = sps_accessor_text(accessor, accessor->field(saved, "serverName"), pool);
    const char *path = sps_accessor_text(accessor, accessor->field(saved, "requestURI"), pool);
    const char *query = sps_accessor_text(accessor, accessor->field(saved, "queryString"), pool);
    int64_t port;

    if (scheme != NULL && host != NULL && path != NULL &&
        accessor->integer_field(saved, "serverPort", &port)) {
        return apr_pstrcat(pool, join_origin(scheme, host, port, pool),
                           join_target(path, query, pool), NULL);
    }
    /* A SimpleSavedRequest, or WebFlux's string. */
    const void *url = accessor->field(saved, "redirectUrl");
    return sps_accessor_text(accessor, url != NULL ? url : saved, pool);
}

sps_code_t sps_saved_request_read(sps_bytes_t value, const char **url, apr_pool_t *pool,
                                  sps_result_t *result)
{
    const sps_accessor_t *accessor;
    const void *root;

    if (value.data == NULL) {
        return sps_answer(result, SPS_ABSENT);
    }
    if (sps_accessor_open(value, &accessor, &root, pool, result) != SPS_OK) {
        return result->code;
    }
    *url = read_url(accessor, root, pool);
    if (*url == NULL) {
        return sps_fail(result, SPS_E_INVALID, "the value is not a saved request");
    }
    return SPS_OK;
}
