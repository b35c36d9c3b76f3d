/* The tables' names, and their places in statements and scripts. */
#include "config.h"
#include "store/sql/names.h"

#include <string.h>

#include <apr_lib.h>
#include <apr_strings.h>

#include "store/sql/text.h"

#define DEFAULT_TABLE "SPRING_SESSION"
/* Leaves room for _ATTRIBUTES_PK in PostgreSQL's 63 characters. */
#define TABLE_NAME_MAX 49

static bool is_identifier(const char *name)
{
    const char *end = name;

    while (apr_isalnum(*end) || *end == '_') {
        end++;
    }
    return *end == '\0' && end != name && !apr_isdigit(*name);
}

void sps_sql_names_spell(sps_sql_names_t *names, int table, const char *bare, apr_pool_t *pool)
{
    names->bare[table] = apr_pstrdup(pool, bare);
    names->whole[table] =
        apr_pstrcat(pool, names->schema, *names->schema != '\0' ? "." : "", bare, NULL);
}

sps_code_t sps_sql_names_read(sps_sql_names_t *names, const char *table, apr_pool_t *pool,
                              sps_result_t *result)
{
    table = table != NULL ? table : DEFAULT_TABLE;
    const char *dot = strchr(table, '.');
    const char *bare = dot != NULL ? dot + 1 : table;

    names->schema = dot != NULL ? apr_pstrmemdup(pool, table, (apr_size_t)(dot - table)) : "";
    sps_sql_names_spell(names, SPS_SQL_SESSIONS, bare, pool);
    sps_sql_names_spell(names, SPS_SQL_ATTRIBUTES, apr_pstrcat(pool, bare, "_ATTRIBUTES", NULL),
                        pool);
    if (!is_identifier(bare) || strlen(bare) > TABLE_NAME_MAX ||
        (dot != NULL && !is_identifier(names->schema))) {
        return sps_fail(result, SPS_E_INVALID,
                        "SpringSessionTableName '%s' is not table or schema.table, where a name "
                        "has up to %d letters, digits and underscores and no digit first",
                        table, TABLE_NAME_MAX);
    }
    return SPS_OK;
}

const char *sps_sql_names_expand(const sps_sql_names_t *names, const char *text, apr_pool_t *pool)
{
    text = sps_sql_replace(text, "%TABLE_NAME%_ATTRIBUTES", names->whole[SPS_SQL_ATTRIBUTES], pool);
    text = sps_sql_replace(text, "%TABLE_NAME%", names->whole[SPS_SQL_SESSIONS], pool);
    text = sps_sql_replace(text, "%BARE_NAME%", names->bare[SPS_SQL_SESSIONS], pool);
    return sps_sql_replace(text, "%SCHEMA%", names->schema, pool);
}

const char *sps_sql_names_script(const sps_sql_names_t *names, const char *script, apr_pool_t *pool)
{
    /* Indexes and constraints are named without a schema. */
    script = sps_sql_replace(script, DEFAULT_TABLE "_IX", "%BARE_NAME%_IX", pool);
    script = sps_sql_replace(script, "CONSTRAINT " DEFAULT_TABLE, "CONSTRAINT %BARE_NAME%", pool);
    script = sps_sql_replace(script, DEFAULT_TABLE, "%TABLE_NAME%", pool);
    return sps_sql_names_expand(names, script, pool);
}

sps_code_t sps_sql_script_for_table(const char *script, const char *table, const char **renamed,
                                    apr_pool_t *pool, sps_result_t *result)
{
    sps_sql_names_t names;

    if (sps_sql_names_read(&names, table, pool, result) != SPS_OK) {
        return result->code;
    }
    *renamed = sps_sql_names_script(&names, script, pool);
    return SPS_OK;
}
