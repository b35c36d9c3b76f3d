/* What the database says about the two tables. */
#ifndef SPS_SQL_CATALOG_H
#define SPS_SQL_CATALOG_H

#include "store/sql/pipeline.h"

typedef struct sps_sql_catalog_t {
    sps_sql_table_t tables[SPS_SQL_TABLES];
    bool silent_on_keys; /* the driver lists no index and no referrer, as some cannot */
} sps_sql_catalog_t;

/* Reads all, except that an app's tables may be missing among the referrers. From then on, the
 * connection's statements spell the tables as the catalog does. */
bool sps_sql_catalog_read(sps_sql_pipeline_t *pipeline, sps_sql_catalog_t *catalog);

/* Completes the referrers. A server may have to open every table for that. */
bool sps_sql_catalog_read_referrers(sps_sql_pipeline_t *pipeline, sps_sql_catalog_t *catalog);

/* NULL if there is none. */
const sps_sql_column_t *sps_sql_catalog_column(const sps_sql_catalog_t *catalog, int table,
                                               const char *name);

/* Whether an index starts at that column and, unless `unique_over` is 0, is unique over so many. */
bool sps_sql_catalog_has_index(const sps_sql_catalog_t *catalog, int table,
                               const char *first_column, int unique_over);

/* Whether a referrer is the table of attributes, and not one of an app's. */
bool sps_sql_catalog_is_attributes(const sps_sql_catalog_t *catalog,
                                   const sps_sql_referrer_t *referrer);
bool sps_sql_catalog_cascades(const sps_sql_catalog_t *catalog);

/* The names of a table's columns in Spring's schema, up to a NULL. */
extern const char *const *const sps_sql_springs_columns[SPS_SQL_TABLES];
bool sps_sql_is_springs_column(int table, const char *name);

/* The name of a column or a table through which an app has more in a session's row than Spring
 * has; NULL if there is none. */
const char *sps_sql_catalog_addition(const sps_sql_catalog_t *catalog);

#endif
