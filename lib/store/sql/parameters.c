/* The parameters of a database URL, which each driver's users spell in their own way. */
#include "config.h"
#include "store/sql/parameters.h"

#include <string.h>

#include <apr_lib.h>

#include "store/unknown.h"

/* `word` ends at a space. */
static bool equals_word(const char *name, const char *word)
{
    for (;; name++, word++) {
        name += strspn(name, "-_");
        word += strspn(word, "-_");
        if (*word == ' ' || *word == '\0') {
            return *name == '\0';
        }
        if (apr_tolower(*name) != apr_tolower(*word)) {
            return false;
        }
    }
}

bool sps_sql_name_equals(const char *one, const char *other)
{
    return strchr(other, ' ') == NULL && equals_word(one, other);
}

bool sps_sql_name_among(const char *name, const char *names)
{
    for (; *names != '\0'; names += strspn(names, " ")) {
        if (equals_word(name, names)) {
            return true;
        }
        names += strcspn(names, " ");
    }
    return false;
}

static const apr_table_entry_t *find(const apr_table_t *parameters, const char *names)
{
    const apr_array_header_t *entries = apr_table_elts(parameters);

    for (int i = 0; i < entries->nelts; i++) {
        const apr_table_entry_t *entry = &APR_ARRAY_IDX(entries, i, apr_table_entry_t);
        if (sps_sql_name_among(entry->key, names)) {
            return entry;
        }
    }
    return NULL;
}

const char *sps_sql_parameter_take(apr_table_t *parameters, const char *names)
{
    const char *value = NULL;

    for (const apr_table_entry_t *entry; (entry = find(parameters, names)) != NULL;) {
        value = entry->val;
        apr_table_unset(parameters, entry->key);
    }
    return value;
}

int sps_sql_parameter_take_flag(apr_table_t *parameters, const char *names)
{
    const apr_table_entry_t *entry = find(parameters, names);

    if (entry == NULL) {
        return -1;
    }
    bool on = *entry->val == '\0' || sps_sql_name_among(entry->val, "true yes on 1");
    if (!on && !sps_sql_name_among(entry->val, "false no off 0")) {
        return -1;
    }
    apr_table_unset(parameters, entry->key);
    return on;
}

void sps_sql_parameters_ignore(apr_table_t *parameters, const char *names,
                               const sps_store_config_t *config)
{
    for (const apr_table_entry_t *entry; (entry = find(parameters, names)) != NULL;) {
        sps_ignore_parameter(entry->key, config);
        apr_table_unset(parameters, entry->key);
    }
}

sps_code_t sps_sql_refuse_socket_factory(sps_result_t *result)
{
    return sps_fail(result, SPS_E_INVALID,
                    "the URL's socketFactory is Java code that makes the connection. Name a host "
                    "or a Unix socket instead, such as that of the Cloud SQL Auth Proxy");
}
