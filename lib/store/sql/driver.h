/* What the SQL store needs of a database: a way to run statements, and its dialect. */
#ifndef SPS_SQL_DRIVER_H
#define SPS_SQL_DRIVER_H

#include "spring_session_store.h"

/* How long one statement waits for a lock, in milliseconds. A longer wait is made of several, so
 * that a row which stays locked never takes up a connection, and we are the side of a deadlock
 * that backs off. */
#define SPS_SQL_LOCK_WAIT_MS 50

typedef struct sps_sql_pipeline_t sps_sql_pipeline_t;
typedef struct sps_sql_write_t sps_sql_write_t;

typedef enum sps_sql_type_t {
    SPS_SQL_ID, /* text that is compared with a CHAR column */
    SPS_SQL_TEXT,
    SPS_SQL_BYTES,
    SPS_SQL_INT,
    SPS_SQL_LONG
} sps_sql_type_t;

/* A parameter, or a cell of a result. A cell's data is NUL-terminated, and empty for a number. */
typedef struct sps_sql_value_t {
    sps_sql_type_t type; /* parameters only */
    const char *data;    /* NULL: SQL's NULL */
    apr_size_t size;
    int64_t number;
    const apr_array_header_t *elements; /* of sps_sql_value_t, if the parameter is an array */
} sps_sql_value_t;

/* One statement, with `?` for each parameter, and what came of it. */
typedef struct sps_sql_step_t {
    const char *sql;
    apr_array_header_t *parameters;   /* of sps_sql_value_t */
    sps_sql_write_t *write;           /* whose fault it is if this fails; may be NULL */
    const sps_attribute_t *attribute; /* the one that it writes; may be NULL */

    int64_t changed; /* rows that it matched */
    int rows;
    int columns;
    const char **names;     /* of the columns, if there are rows */
    sps_sql_value_t *cells; /* row by row */
} sps_sql_step_t;

typedef enum sps_sql_cause_t {
    SPS_SQL_FINE,
    /* Other writes may still succeed. */
    SPS_SQL_BUSY, /* a lock was not had, or a deadlock: worth trying again */
    SPS_SQL_DUPLICATE,
    SPS_SQL_TOO_LARGE,
    SPS_SQL_REJECTED,
    /* It is the same for all. */
    SPS_SQL_STALE,   /* the tables have changed since we looked at them */
    SPS_SQL_MISSING, /* there is no such table */
    SPS_SQL_READ_ONLY,
    SPS_SQL_UNABLE,
    /* The connection is of no further use. */
    SPS_SQL_LOST,
    SPS_SQL_TIMEOUT
} sps_sql_cause_t;

typedef struct sps_sql_fault_t {
    sps_sql_cause_t cause;
    const sps_sql_step_t *step; /* may be NULL */
    char text[SPS_MESSAGE_SIZE];
} sps_sql_fault_t;

/* Each text may hold the marks that queries.h lists, and is NULL where there is no need for it. */
typedef struct sps_sql_dialect_t {
    bool has_arrays;
    bool has_schemas;
    bool embedded;
    bool runs_past_errors; /* the rest of a pipeline runs after a failure, and so would a COMMIT */

    /* Statements that end at semicolons. */
    const char *begin, *commit, *rollback;
    const char *install, *drop;

    const char *skip_prefix, *skip_suffix; /* around a SELECT that locks the rows that are free */
    const char *wait_prefix, *wait_suffix; /* around one that waits for the others */
    const char *join;                      /* joins S to its attributes, A */
    const char *json_bytes;                /* turns a parameter's bytes into JSON */
    const char *lock_name;                 /* locks a number, and yields 1 if it did */
    const char *unlock_names;              /* unless the transaction's end does */

    /* The catalog. Tables are numbered 0 for sessions and 1 for attributes. */
    const char *list_columns;  /* table, NAME, type, collation if it is case-blind */
    const char *list_indexes;  /* table, 1 if unique, FIRST COLUMN, number of columns */
    const char *list_cascades; /* a row for each cascade from sessions to attributes */

    /* Optional. Stores changes to attributes and last access, of distinct sessions in the order of
     * their ids, in fewer round trips than sps_sql_transact(), and sets each write's outcome. False
     * if it committed nothing, with or without a fault. */
    bool (*write_quickly)(sps_sql_pipeline_t *pipeline, sps_sql_write_t *const *writes, int count);
} sps_sql_dialect_t;

typedef struct sps_sql_driver_t {
    const char *name;
    const sps_sql_dialect_t *dialect;

    /* Reads the URL. `hosts` starts as a copy of the URL's, and must end with at least one. */
    sps_code_t (*configure)(const sps_url_t *url, apr_array_header_t *hosts, void **options,
                            apr_pool_t *pool, sps_result_t *result);

    /* Sets the link of the pipeline's connection, which closes with `pool`. */
    bool (*open)(sps_sql_pipeline_t *pipeline, const sps_host_t *host, apr_pool_t *pool);

    bool (*usable)(void *link);

    /* Runs the pipeline's steps in order, in one round trip. The first failure is the pipeline's
     * fault. */
    void (*run)(sps_sql_pipeline_t *pipeline, sps_sql_step_t *const *steps, int count);
} sps_sql_driver_t;

#endif
