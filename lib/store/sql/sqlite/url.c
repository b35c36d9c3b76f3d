/* From a URL, ours or the JDBC driver's, to the database's path. */
#include "config.h"
#include "store/sql/sqlite/sqlite.h"

#include <apr_strings.h>

#include "store/sql/parameters.h"
#include "store/unknown.h"

/* The JDBC driver's. They tune its own connection, or set what we set ourselves. */
static const char harmless[] =
    "application_id busy_timeout cache cache_size case_sensitive_like count_changes date_class "
    "date_precision date_string_format default_cache_size defer_foreign_keys "
    "empty_result_callback enable_load_extension encoding foreign_keys full_column_names fullsync "
    "hexkey_mode incremental_vacuum jdbc.explicit_readonly jdbc.get_generated_keys journal_mode "
    "journal_size_limit legacy_alter_table legacy_file_format limit_attached limit_column "
    "limit_compound_select limit_expr_depth limit_function_arg limit_length "
    "limit_like_pattern_length limit_page_count limit_sql_length limit_trigger_depth "
    "limit_variable_number limit_vdbe_op limit_worker_threads locking_mode max_page_count "
    "mmap_size open_mode page_size read_uncommitted recursive_triggers reverse_unordered_selects "
    "shared_cache short_column_names synchronous temp_store temp_store_directory "
    "transaction_mode user_version";

sps_code_t sps_sqlite_read_url(sps_sql_store_t *store, apr_pool_t *pool, sps_result_t *result)
{
    const sps_url_t *url = &store->config->url;
    apr_table_t *given = apr_table_copy(pool, url->parameters);
    const char *path = url->path + (strncmp(url->path, "file:", 5) == 0 ? 5 : 0);

    if (store->hosts->nelts > 0 || *path != '/' || path[strlen(path) - 1] == '/') {
        return sps_fail(
            result, SPS_E_INVALID,
            "expected the absolute path of a file, as in sqlite:///var/lib/sessions.db");
    }
    if ((url->password != NULL && *url->password != '\0') || apr_table_get(given, "key") != NULL) {
        return sps_fail(result, SPS_E_INVALID, "SQLite takes no password, and encrypts nothing");
    }
    store->options = apr_pstrdup(pool, path);
    APR_ARRAY_PUSH(store->hosts, sps_host_t) = (sps_host_t){"", 0};
    sps_sql_parameter_take(given, harmless);
    sps_sql_parameters_ignore(given, "secure_delete", store->config);
    return sps_unknown_parameters(given, "SQLite encrypts nothing", store->config, result);
}
