/* The context that Spring Security itself stores after a form login: a
 * UsernamePasswordAuthenticationToken whose principal is a User with its password erased. */
#include "config.h"
#include "codec/security.h"

#include "base/text.h"
#include "codec/bean.h"
#include "codec/encode.h"
#include "codec/jdk.h"

#define CONTEXT_CLASS SPS_SECURITY_PACKAGE "core.context.SecurityContextImpl"
#define TOKEN_CLASS SPS_SECURITY_PACKAGE "authentication.UsernamePasswordAuthenticationToken"
#define USER_CLASS SPS_SECURITY_PACKAGE "core.userdetails.User"
#define AUTHORITY_CLASS SPS_SECURITY_PACKAGE "core.authority.SimpleGrantedAuthority"

static const char *authority_at(const sps_login_t *login, int index)
{
    return APR_ARRAY_IDX(login->authorities, index, const char *);
}

/* The token's unmodifiable list and the user's unmodifiable set, which share their elements. */
static void build_authorities(const sps_login_t *login, uint64_t uid, sps_java_node_t *token,
                              sps_java_node_t *user, apr_pool_t *pool)
{
    static const char *const authority_fields[] = {"Ljava/lang/String; role", NULL};
    static const char *const wrapper_fields[] = {"Ljava/util/Collection; c", NULL};
    static const char *const list_fields[] = {"Ljava/util/List; list", NULL};
    const sps_java_class_t *authority_class =
        sps_bean_class(AUTHORITY_CLASS, uid, NULL, authority_fields, pool);
    const sps_java_class_t *wrapper =
        sps_bean_class("java.util.Collections$UnmodifiableCollection", 0x19420080CB5EF71E, NULL,
                       wrapper_fields, pool);
    sps_jdk_builder_t builder = {.pool = pool};
    sps_java_node_t *list = sps_jdk_list_new(&builder, (apr_size_t)login->authorities->nelts);
    sps_java_node_t *set = sps_jdk_set_new(&builder, (apr_size_t)login->authorities->nelts);

    for (int i = 0; i < login->authorities->nelts; i++) {
        sps_java_node_t *authority = sps_java_object_new(authority_class, pool);
        sps_java_set(authority, "role", sps_bean_text(authority_at(login, i), pool));
        sps_jdk_add(&builder, list, authority);
        sps_jdk_add(&builder, set, authority);
    }

    sps_java_node_t *fixed_list =
        sps_java_object_new(sps_bean_class("java.util.Collections$UnmodifiableList",
                                           0xFC0F2531B5EC8E10, wrapper, list_fields, pool),
                            pool);
    sps_java_set(fixed_list, "c", list);
    sps_java_set(fixed_list, "list", list);
    sps_java_set(token, "authorities", fixed_list);

    sps_java_node_t *fixed_set =
        sps_java_object_new(sps_bean_class("java.util.Collections$UnmodifiableSet",
                                           0x801D92D18F9B8055, wrapper, NULL, pool),
                            pool);
    sps_java_set(fixed_set, "c", set);
    sps_java_set(user, "authorities", fixed_set);
}

static sps_java_node_t *build_user(const char *name, uint64_t uid, apr_pool_t *pool)
{
    static const char *const fields[] = {
        "Z accountNonExpired",         "Z accountNonLocked",
        "Z credentialsNonExpired",     "Z enabled",
        "Ljava/util/Set; authorities", "Ljava/lang/String; password",
        "Ljava/lang/String; username", NULL};
    const sps_java_class_t *type = sps_bean_class(USER_CLASS, uid, NULL, fields, pool);
    sps_java_node_t *user = sps_java_object_new(type, pool);

    for (const sps_java_field_t *field = type->fields; field->type == 'Z'; field++) {
        sps_java_set_primitive(user, field->name, true);
    }
    sps_java_set(user, "username", sps_bean_text(name, pool));
    return user;
}

static const sps_java_node_t *build_token(const sps_login_t *login, uint64_t uid, apr_pool_t *pool)
{
    static const char *const base_fields[] = {"Z authenticated",
                                              "Ljava/util/Collection; authorities",
                                              "Ljava/lang/Object; details", NULL};
    static const char *const fields[] = {"Ljava/lang/Object; credentials",
                                         "Ljava/lang/Object; principal", NULL};
    const sps_java_class_t *base =
        sps_bean_class(SPS_SECURITY_PACKAGE "authentication.AbstractAuthenticationToken",
                       0xD3AA287E6E47640E, NULL, base_fields, pool);
    sps_java_node_t *token =
        sps_java_object_new(sps_bean_class(TOKEN_CLASS, uid, base, fields, pool), pool);
    sps_java_node_t *user = build_user(login->name, uid, pool);

    sps_java_set_primitive(token, "authenticated", true);
    sps_java_set(token, "principal", user);
    build_authorities(login, uid, token, user, pool);
    return token;
}

static sps_code_t write_java(const sps_login_t *login, uint64_t uid, sps_buffer_t *out,
                             sps_result_t *result)
{
    static const char *const fields[] = {
        "Lorg/springframework/security/core/Authentication; authentication", NULL};
    apr_pool_t *pool = out->pool;
    sps_java_node_t *context =
        sps_java_object_new(sps_bean_class(CONTEXT_CLASS, uid, NULL, fields, pool), pool);

    sps_java_set(context, "authentication", build_token(login, uid, pool));
    return sps_java_write(context, APR_SIZE_MAX, out, result);
}

static void add_json_authorities(sps_buffer_t *out, const sps_login_t *login, const char *wrapper)
{
    sps_buffer_printf(out, "\"authorities\":[\"java.util.Collections$%s\",[", wrapper);
    for (int i = 0; i < login->authorities->nelts; i++) {
        sps_buffer_add_text(out, i > 0 ? "," : "");
        sps_buffer_add_text(out, "{\"@class\":\"" AUTHORITY_CLASS "\",\"authority\":");
        sps_encode_json_string(out, authority_at(login, i), strlen(authority_at(login, i)));
        sps_buffer_add_byte(out, '}');
    }
    sps_buffer_add_text(out, "]]");
}

static void write_json(const sps_login_t *login, sps_buffer_t *out)
{
    sps_buffer_add_text(out, "{\"@class\":\"" CONTEXT_CLASS "\",\"authentication\":"
                             "{\"@class\":\"" TOKEN_CLASS "\",");
    add_json_authorities(out, login, "UnmodifiableRandomAccessList");
    sps_buffer_add_text(out, ",\"details\":null,\"authenticated\":true,\"principal\":"
                             "{\"@class\":\"" USER_CLASS "\",\"password\":null,\"username\":");
    sps_encode_json_string(out, login->name, strlen(login->name));
    sps_buffer_add_byte(out, ',');
    add_json_authorities(out, login, "UnmodifiableSet");
    sps_buffer_add_text(out, ",\"accountNonExpired\":true,\"accountNonLocked\":true,"
                             "\"credentialsNonExpired\":true,\"enabled\":true},"
                             "\"credentials\":null}}");
}

/* Java's Character.isWhitespace(). */
static bool is_whitespace(int32_t code)
{
    return (code >= '\t' && code <= '\r') || (code >= 0x1C && code <= ' ') || code == 0x1680 ||
           (code >= 0x2000 && code <= 0x200A && code != 0x2007) || code == 0x2028 ||
           code == 0x2029 || code == 0x205F || code == 0x3000;
}

/* Spring Security's constructors throw on a blank name, which would fail each of Java's requests.
 */
static bool has_text(const char *text)
{
    const unsigned char *at = (const unsigned char *)text;
    const unsigned char *end = at + strlen(text);
    bool found = false;

    while (at < end) {
        int32_t code = sps_utf8_next(&at, end);
        if (code < 0) {
            return false;
        }
        found = found || !is_whitespace(code);
    }
    return found;
}

sps_code_t sps_security_write(const sps_login_t *login, sps_serializer_t serializer,
                              sps_security_version_t version, sps_bytes_t *context,
                              apr_pool_t *pool, sps_result_t *result)
{
    sps_buffer_t out = {.pool = pool};

    if (sps_bean_check(serializer, "a login", result) != SPS_OK) {
        return result->code;
    }
    if (login->name == NULL || !has_text(login->name)) {
        return sps_fail(result, SPS_E_INVALID, "the user's name is blank or is not UTF-8");
    }
    if (login->authorities->nelts > SPS_AUTHORITIES_MAX) {
        return sps_fail(result, SPS_E_TOO_LARGE, "the user has more than %d authorities",
                        SPS_AUTHORITIES_MAX);
    }
    for (int i = 0; i < login->authorities->nelts; i++) {
        if (!has_text(authority_at(login, i))) {
            return sps_fail(result, SPS_E_INVALID, "authority %d is blank or is not UTF-8", i + 1);
        }
    }
    if (serializer == SPS_SERIALIZER_JSON) {
        write_json(login, &out);
    }
    else if (write_java(login, sps_security_version_uid(version), &out, result) != SPS_OK) {
        return result->code;
    }
    *context = sps_buffer_bytes(&out);
    return sps_answer(result, SPS_OK);
}
