/* What the SQL store needs of a database: a way to run statements, and its dialect. */
#ifndef SPS_SQL_DRIVER_H
#define SPS_SQL_DRIVER_H

#include "spring_session_store.h"

/* How long one statement waits for a lock, in milliseconds. A longer wait is made of several, so
 * that we are the side of a deadlock that backs off. */
#define SPS_SQL_LOCK_WAIT_MS 50

typedef struct sps_sql_pipeline_t sps_sql_pipeline_t;
typedef struct sps_sql_store_t sps_sql_store_t;
typedef struct sps_sql_write_t sps_sql_write_t;

typedef enum sps_sql_type_t {
    SPS_SQL_ID, /* text for a CHAR or VARCHAR column, which no message may show */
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

/* A driver gets all but statements only if its dialect has no text for them. */
typedef enum sps_sql_kind_t {
    SPS_SQL_STATEMENT,
    SPS_SQL_BEGIN, /* READ COMMITTED. Outside a transaction, each statement commits itself. */
    SPS_SQL_COMMIT,
    SPS_SQL_ROLLBACK /* also of a transaction that never began, or that its failure ended */
} sps_sql_kind_t;

/* One statement, with `?` for each parameter, and what came of it. */
typedef struct sps_sql_step_t {
    sps_sql_kind_t kind;
    const char *sql;                /* NULL unless it is a statement */
    apr_array_header_t *parameters; /* of sps_sql_value_t */
    int row_limit;                  /* if positive, the driver yields no more rows than this */
    bool locks;             /* it may meet a lock, and should then soon give up with SPS_SQL_BUSY */
    sps_sql_write_t *write; /* whose fault it is if this fails; may be NULL */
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
    SPS_SQL_UNFIT, /* not the writable primary; this round trip committed nothing */
    SPS_SQL_TIMEOUT
} sps_sql_cause_t;

typedef struct sps_sql_fault_t {
    sps_sql_cause_t cause;
    const sps_sql_step_t *step; /* may be NULL */
    char text[SPS_MESSAGE_SIZE];
} sps_sql_fault_t;

typedef struct sps_sql_column_t {
    const char *name;
    const char *type;            /* the database's name for it */
    int width;                   /* of text, in characters; 0 if there is no limit */
    bool required;               /* it takes no NULL and has no default */
    const char *blind_collation; /* its collation if that ignores case; otherwise NULL */
} sps_sql_column_t;

typedef struct sps_sql_index_t {
    bool unique;
    const char *first_column;
    int columns;
} sps_sql_index_t;

/* A foreign key, seen from the table that it refers to. */
typedef struct sps_sql_referrer_t {
    const char *table; /* without its schema */
    bool lets_go;      /* it does not stand in the way of a delete */
    bool cascades;     /* a delete takes the referring rows along */
} sps_sql_referrer_t;

/* What the catalog says of one table. The arrays start empty, and a missing table has no column. */
typedef struct sps_sql_table_t {
    const char *schema;      /* as configured; empty for the connection's own */
    const char *name;        /* as configured, until it is set to a spelling that statements need */
    const char *weak_engine; /* the storage engine, if it has no transactions */
    apr_array_header_t *columns;   /* of sps_sql_column_t */
    apr_array_header_t *indexes;   /* of sps_sql_index_t, the primary key's included */
    apr_array_header_t *referrers; /* of sps_sql_referrer_t */
} sps_sql_table_t;

/* Each text may hold the marks that queries.h lists. What a dialect leaves out is done with SQL
 * that every database takes, or by the driver. */
typedef struct sps_sql_dialect_t {
    bool has_arrays;
    bool has_schemas;
    bool has_limit;        /* a SELECT may end in LIMIT ? */
    bool embedded;         /* a transaction locks everything, and a type sets no limit */
    bool runs_past_errors; /* the rest of a pipeline runs after a failure, and so would a COMMIT */

    /* Statements that end at semicolons. */
    const char *begin, *commit, *rollback;
    const char *install, *drop;

    const char *skip_prefix, *skip_suffix; /* around a SELECT that locks the rows that are free */
    const char *wait_prefix, *wait_suffix; /* around one that waits for the others */
    const char *join;                      /* joins S to its attributes, A */
    const char *primary_id;       /* that of S, as it is compared with SESSION_PRIMARY_ID */
    const char *as_integer;       /* follows a column, in case it is NUMERIC */
    const char *json_bytes;       /* turns a parameter's bytes into JSON */
    const char *size, *json_size; /* the bytes in ATTRIBUTE_BYTES */
    const char *exact;            /* %TEXT%, as something that compares byte for byte */
    const char *like;             /* %TEXT%, as something that LIKE takes */
    const char
        *prefix_end; /* sorts after each %TEXT% that starts with ?, unless LIKE sees to that */
    const char *lock_name;    /* locks a number, and yields 1 if it did */
    const char *unlock_names; /* unless the transaction's end does */

    /* The catalog. Each is about the table %TABLE%, and yields the fields of its struct in order.
     */
    const char *list_spellings; /* the name, in any case, and the weak engine */
    const char *list_columns;
    const char *list_indexes;
    const char *list_referrers;
    /* Where that is costly: only the referrer that is %TABLE%, the table of attributes. */
    const char *list_own_referrer;

    /* Names of types, between spaces. */
    const char *unfit_types; /* for any of Spring's columns */
    const char *small_types; /* that hold no value of 64 KiB */

    /* Optional. A driver calls it as soon as it has logged in. It refuses a server that is too old,
     * and chooses the isolation level. */
    bool (*admit)(sps_sql_pipeline_t *pipeline);

    /* Optional. Stores changes to attributes and last access, of distinct live sessions in the
     * order of their ids, in fewer round trips than sps_sql_transact() and without waiting for a
     * row. Sets the outcomes, and leaves pending what it did not store. False if it committed
     * nothing, with or without a fault. */
    bool (*write_quickly)(sps_sql_pipeline_t *pipeline, sps_sql_write_t *const *writes, int count);
} sps_sql_dialect_t;

/* For a database that we know nothing about. It locks a session by updating its row. */
extern const sps_sql_dialect_t sps_sql_portable;

typedef struct sps_sql_driver_t {
    const char *name;
    const sps_sql_dialect_t *dialect;
    bool punctual; /* run() returns by its deadline even if the server hangs */

    /* Reads the URL into the store's options and hosts. Those start as a copy of the URL's, and
     * must end with at least one. */
    sps_code_t (*configure)(sps_sql_store_t *store, apr_pool_t *pool, sps_result_t *result);

    /* Sets the link of the pipeline's connection, which closes with `pool`. */
    bool (*open)(sps_sql_pipeline_t *pipeline, const sps_host_t *host, apr_pool_t *pool);

    bool (*usable)(void *link);

    /* Runs the steps in order, in as few round trips as it can. The first failure is the pipeline's
     * fault, and no step runs after it unless the dialect says so. */
    void (*run)(sps_sql_pipeline_t *pipeline, sps_sql_step_t *const *steps, int count);

    /* If the dialect has no text for the catalog. Fills in the table from the pipeline's pool. */
    bool (*describe)(sps_sql_pipeline_t *pipeline, sps_sql_table_t *table);
} sps_sql_driver_t;

#endif
