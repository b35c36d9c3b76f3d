/* The scripts of schema/, by the name of their database. */
#include "config.h"
#include "cli/vendors.h"

#include <apr_cstr.h>

#include "base/buffer.h"
#include "base/text.h"
#include "schema-scripts.h"
#include "store/sql/names.h"

#define SCRIPTS(vendor) SPS_SCHEMA_##vendor, SPS_SCHEMA_DROP_##vendor

static const struct {
    const char *name;
    const char *create;
    const char *drop;
    bool has_store;
} vendors[] = {
    {"db2", SCRIPTS(DB2), false},       {"derby", SCRIPTS(DERBY), false},
    {"h2", SCRIPTS(H2), false},         {"hsqldb", SCRIPTS(HSQLDB), false},
    {"mariadb", SCRIPTS(MYSQL), true},  {"mysql", SCRIPTS(MYSQL), true},
    {"oracle", SCRIPTS(ORACLE), false}, {"postgresql", SCRIPTS(POSTGRESQL), true},
    {"sqlite", SCRIPTS(SQLITE), true},  {"sqlserver", SCRIPTS(SQLSERVER), false},
    {"sybase", SCRIPTS(SYBASE), false}, {NULL, NULL, NULL, false},
};

/* What follows the prefix, in any case; NULL if the text does not begin with it. */
static const char *after(const char *text, const char *prefix)
{
    return apr_cstr_casecmpn(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : NULL;
}

sps_code_t sps_vendor_script(const char *name, const char *table, const char **script,
                             apr_pool_t *pool, sps_result_t *result)
{
    const char *dropped = after(name, "drop-");
    sps_buffer_t known = {.pool = pool};

    for (int i = 0; vendors[i].name != NULL; i++) {
        if (sps_keyword_equals(dropped != NULL ? dropped : name, vendors[i].name)) {
            return sps_sql_script_for_table(dropped != NULL ? vendors[i].drop : vendors[i].create,
                                            table, script, pool, result);
        }
        sps_buffer_printf(&known, "%s%s", i > 0 ? ", " : "", vendors[i].name);
    }
    return sps_fail(result, SPS_E_INVALID, "the vendor '%.60s' is none of: %s", name,
                    sps_buffer_text(&known));
}

const char *sps_vendor_of_url(const char *url)
{
    const char *scheme = url != NULL ? after(url, "jdbc:") : NULL;

    for (int i = 0; scheme != NULL && vendors[i].name != NULL; i++) {
        const char *rest = after(scheme, vendors[i].name);
        if (rest != NULL && *rest == ':' && !vendors[i].has_store) {
            return vendors[i].name;
        }
    }
    return NULL;
}
