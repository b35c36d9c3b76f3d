/* The statements of one operation on a SQL store: they are collected, and then sent together. */
#ifndef SPS_SQL_PIPELINE_H
#define SPS_SQL_PIPELINE_H

#include <apr_hash.h>

#include "store/sql/queries.h"

/* The most ids in one list, and so the most items in one query or transaction. */
#define SPS_SQL_BATCH_MAX 512

struct sps_sql_store_t {
    const sps_store_config_t *config;
    const sps_sql_driver_t *driver;
    void *options;             /* the driver's */
    apr_array_header_t *hosts; /* of sps_host_t */
    sps_sql_queries_t queries;

    /* Hints that threads share, atomically. */
    int first_host;               /* the one to try first */
    sps_deadline_t careful_until; /* a lock was met lately, so quick writes would only wait */
};

/* What the catalog says that a store must heed. */
typedef struct sps_sql_layout_t {
    const sps_sql_queries_t *queries; /* the store's, unless the catalog spells a table otherwise */

    bool known;    /* the tables are there, and what follows is set */
    bool json;     /* the attributes' column holds JSON */
    bool atomic;   /* the tables have transactions */
    bool keyed;    /* the attributes have their unique key */
    bool cascades; /* attributes go with their session's row */
    int id_width, principal_width, name_width;
    sps_deadline_t fresh_until;

    /* This is costly to learn, and only a change of id needs it. */
    bool keeps_rows; /* a row is more to the app than what we could copy to another */
    sps_deadline_t keeps_rows_fresh_until;
} sps_sql_layout_t;

/* A row that was found locked. */
typedef struct sps_sql_sighting_t {
    int64_t id_number;
    int64_t last_access;
    sps_deadline_t recent_until;
} sps_sql_sighting_t;

#define SPS_SQL_SIGHTINGS 31

typedef struct sps_sql_connection_t {
    sps_sql_store_t *store;
    apr_pool_t *pool;
    void *link;           /* the driver's */
    const char *preamble; /* starts each transaction; may be NULL */
    bool spoiled;         /* another connection may do better */
    bool mariadb;         /* and not MySQL, whose dialect it shares */

    sps_sql_layout_t *layout; /* of the store that it serves now */
    apr_hash_t *layouts;      /* of all that it has served, by store */
    sps_sql_sighting_t sightings[SPS_SQL_SIGHTINGS];
} sps_sql_connection_t;

struct sps_sql_pipeline_t {
    sps_sql_connection_t *connection;
    const sps_sql_queries_t *queries;
    const sps_sql_dialect_t *dialect;
    apr_pool_t *pool;
    sps_deadline_t deadline;
    apr_array_header_t *steps; /* of sps_sql_step_t *, not sent yet */
    apr_array_header_t *sent;  /* the same */
    sps_sql_write_t *write;    /* whom the steps that are added now belong to */
    bool in_transaction;
    bool holds_names;
    sps_sql_fault_t fault;
};

void sps_sql_pipeline_start(sps_sql_pipeline_t *pipeline, sps_sql_connection_t *connection,
                            apr_pool_t *pool, sps_deadline_t deadline);

sps_sql_step_t *sps_sql_add(sps_sql_pipeline_t *pipeline, sps_sql_query_t query);

/* For a query with %LIST%. `ids`, of const char *, has from 1 to SPS_SQL_BATCH_MAX. */
sps_sql_step_t *sps_sql_add_list(sps_sql_pipeline_t *pipeline, sps_sql_query_t query,
                                 const apr_array_header_t *ids);

/* These take a dialect's own text: one statement, or several that end at semicolons. */
sps_sql_step_t *sps_sql_add_text(sps_sql_pipeline_t *pipeline, const char *sql);
void sps_sql_add_script(sps_sql_pipeline_t *pipeline, const char *script);

/* Limits the rows of a query with %LIMIT%, whose other parameters have been bound. */
void sps_sql_limit(const sps_sql_pipeline_t *pipeline, sps_sql_step_t *step, int rows);

/* The length that a list is padded to, so that few statements have to be prepared. */
int sps_sql_padded(int count);

/* These append to a step's parameters, or to an array's elements. */
void sps_sql_bind_id(apr_array_header_t *values, const char *id);
void sps_sql_bind_text(apr_array_header_t *values, const char *text);
void sps_sql_bind_bytes(apr_array_header_t *values, sps_bytes_t bytes);
void sps_sql_bind_int(apr_array_header_t *values, int32_t number);
void sps_sql_bind_long(apr_array_header_t *values, int64_t number);
apr_array_header_t *sps_sql_bind_array(apr_array_header_t *values, sps_sql_type_t type);

static inline const sps_sql_value_t *sps_sql_cell(const sps_sql_step_t *step, int row, int column)
{
    return &step->cells[(apr_size_t)row * (apr_size_t)step->columns + (apr_size_t)column];
}

/* Whatever returns bool here and in the drivers returns false after noting a fault. */
bool sps_sql_send(sps_sql_pipeline_t *pipeline);

void sps_sql_begin(sps_sql_pipeline_t *pipeline);
bool sps_sql_commit(sps_sql_pipeline_t *pipeline);

/* Rolls back, and drops what was not sent. The fault stays, unless the connection is lost. */
bool sps_sql_abandon(sps_sql_pipeline_t *pipeline);

/* Notes the pipeline's first fault, as "summary: detail" with ids shortened. Either may be NULL. */
bool sps_sql_fail(sps_sql_pipeline_t *pipeline, sps_sql_cause_t cause, const sps_sql_step_t *step,
                  const char *summary, const char *detail);

/* Notes that the server is older than the oldest that we work with. */
bool sps_sql_refuse_version(sps_sql_pipeline_t *pipeline, const char *product, const char *version,
                            const char *oldest);

/* Waits for poll() events until the pipeline's deadline. */
bool sps_sql_await(sps_sql_pipeline_t *pipeline, int socket, short events);

/* Whether the peer has sent nothing, as is the case on an idle connection that is still open. */
bool sps_sql_socket_quiet(int socket);

/* Sleeps for a random time of up to `most`, so that rivals do not meet again. */
void sps_sql_pause(apr_interval_time_t most, sps_deadline_t deadline);

#endif
