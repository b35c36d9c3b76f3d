/* Which part of Jackson's JSON is a type, and which is data. */
#include "config.h"
#include "codec/json.h"

#include <apr_lib.h>

#include "codec/jdk.h"

/* Of "[I" and "[Ljava.lang.String;". */
static bool names_array(sps_bytes_t name)
{
    if (name.size < 2 || name.data[0] != '[') {
        return false;
    }
    unsigned char last = name.data[name.size - 1];
    return last == ';' || (name.data[name.size - 2] == '[' && sps_java_width((char)last) > 0);
}

/* How many packages in lower case precede a capitalized class, as two do in
 * "com.example.Cart$Line"; 0 if the text is no such name. Type arguments may follow, as they do for
 * an EnumSet. */
static int count_packages(sps_bytes_t name)
{
    bool has_class = false;
    int dots = 0;

    for (apr_size_t i = 0; i < name.size && name.data[i] != '<'; i++) {
        unsigned char c = name.data[i];
        if (!apr_isalnum(c) && c != '.' && c != '$' && c != '_' && c < 0x80) {
            return 0;
        }
        if (i > 0 && name.data[i - 1] == '.') {
            has_class = apr_isupper(c);
            dots++;
        }
    }
    return has_class && apr_islower(name.data[0]) ? dots : 0;
}

bool sps_json_looks_constant(sps_bytes_t text)
{
    for (apr_size_t i = 0; i < text.size; i++) {
        unsigned char c = text.data[i];
        if (!apr_isupper(c) && (i == 0 || (c != '_' && !apr_isdigit(c)))) {
            return false;
        }
    }
    return text.size > 0;
}

/* A String[] has no wrapper of its own, so two strings may be either. They are a class and its
 * value unless they look like each other, or like {"john.Smith", "Bob"}. */
static bool wraps_string(sps_bytes_t type, sps_bytes_t text)
{
    if (sps_json_text_is(type, "java.lang.String") || sps_json_text_is(type, "java.lang.Class")) {
        return true;
    }
    return count_packages(text) == 0 && (count_packages(type) > 1 || sps_json_looks_constant(text));
}

static bool wraps(const sps_json_node_t *type, const sps_json_node_t *value)
{
    if (type->kind != SPS_JSON_STRING || value == NULL || value->next != NULL ||
        value->kind == SPS_JSON_NULL) {
        return false;
    }
    return names_array(type->text) ||
           (count_packages(type->text) > 0 &&
            (value->kind != SPS_JSON_STRING || wraps_string(type->text, value->text)));
}

sps_json_typed_t sps_json_unwrap(const sps_json_node_t *node)
{
    if (node != NULL && node->kind == SPS_JSON_ARRAY && node->first != NULL &&
        wraps(node->first, node->first->next)) {
        return (sps_json_typed_t){node->first->next, node->first};
    }
    const sps_json_node_t *type = sps_json_member(node, "@class");
    return (sps_json_typed_t){node, type != NULL && type->kind == SPS_JSON_STRING ? type : NULL};
}

bool sps_json_is_map(sps_json_typed_t typed)
{
    static const char *const words[] = {"Map", "Hashtable", "Properties", "Multimap"};

    if (typed.type == NULL || !sps_jdk_knows_package(sps_json_chars(typed.type->text))) {
        return false;
    }
    for (apr_size_t i = 0; i < sizeof words / sizeof *words; i++) {
        if (memmem(typed.type->text.data, typed.type->text.size, words[i], strlen(words[i]))) {
            return true;
        }
    }
    return false;
}
