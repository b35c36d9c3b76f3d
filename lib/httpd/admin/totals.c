#include "config.h"

#include "httpd/admin/totals.h"

#include <apr_strings.h>

#include "base/text.h"
#include "httpd/config/data_source.h"

_Static_assert(SPS_STATS_KINDS == SPS_OP_KINDS, "each operation has its counters and a name");

const char *const sps_operation_names[SPS_STATS_KINDS] = {
    [SPS_OP_LOAD] = "load",     [SPS_OP_SAVE] = "save",     [SPS_OP_TOUCH] = "touch",
    [SPS_OP_DELETE] = "delete", [SPS_OP_FIND] = "find",     [SPS_OP_SWEEP] = "sweep",
    [SPS_OP_COUNT] = "count",   [SPS_OP_SCHEMA] = "schema", [SPS_OP_LIST] = "list",
    [SPS_OP_USERS] = "users",
};

const char *const sps_event_names[SPS_EVENT_TYPES] = {
    [SPS_EVENT_CREATED] = "created",
    [SPS_EVENT_DELETED] = "deleted",
    [SPS_EVENT_EXPIRED] = "expired",
};

static const char *store_name(const sps_store_config_t *config, apr_pool_t *pool)
{
    const char *name = config->url.shown;
    if (config->table != NULL) {
        name = apr_pstrcat(pool, name, " ", config->table, NULL);
    }
    if (config->name_space != NULL) {
        name = apr_pstrcat(pool, name, " ", config->name_space, NULL);
    }
    return sps_text_printable(name, pool);
}

static sps_totals_t *totals_named(apr_array_header_t *all, const char *name)
{
    for (int i = 0; i < all->nelts; i++) {
        if (strcmp(APR_ARRAY_IDX(all, i, sps_totals_t).store, name) == 0) {
            return &APR_ARRAY_IDX(all, i, sps_totals_t);
        }
    }
    sps_totals_t *added = apr_array_push(all);
    *added = (sps_totals_t){.store = name};
    return added;
}

/* An sps_stats_t is counters and nothing else. */
static void add_stats(sps_stats_t *sum, const sps_stats_t *shared)
{
    for (size_t i = 0; i < sizeof *sum / sizeof(uint64_t); i++) {
        ((uint64_t *)sum)[i] += sps_stats_get((const uint64_t *)shared + i);
    }
}

apr_array_header_t *sps_totals_read(apr_pool_t *pool)
{
    apr_array_header_t *all = apr_array_make(pool, 1, sizeof(sps_totals_t));
    for (const sps_data_source_t *source = sps_data_sources(); source != NULL;
         source = source->next) {
        if (source->unusable.code == SPS_OK && source->config.stats != NULL) {
            const char *name = store_name(&source->store_config, pool);
            add_stats(&totals_named(all, name)->stats, source->config.stats);
        }
    }
    return all;
}
