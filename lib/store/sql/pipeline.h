/* The statements of one operation on a SQL store: they are collected, and then sent together. */
#ifndef SPS_SQL_PIPELINE_H
#define SPS_SQL_PIPELINE_H

#include "store/sql/queries.h"

/* The most ids in one list, and so the most items in one query or transaction. */
#define SPS_SQL_BATCH_MAX 512

typedef struct sps_sql_store_t {
    const sps_store_config_t *config;
    const sps_sql_driver_t *driver;
    void *options;             /* the driver's */
    apr_array_header_t *hosts; /* of sps_host_t */
    sps_sql_queries_t queries;

    /* Hints that threads share, atomically. */
    int first_host;               /* the one to try first */
    sps_deadline_t careful_until; /* a lock was met lately, so quick writes would only wait */
} sps_sql_store_t;

typedef struct sps_sql_connection_t {
    sps_sql_store_t *store;
    void *link;           /* the driver's */
    const char *preamble; /* starts each transaction; may be NULL */
    bool inspected;       /* the tables are there, and `json` is known */
    bool json;            /* the attributes' column holds JSON */
    bool spoiled;         /* another connection may do better */
} sps_sql_connection_t;

struct sps_sql_pipeline_t {
    sps_sql_connection_t *connection;
    const sps_sql_queries_t *queries;
    const sps_sql_dialect_t *dialect;
    apr_pool_t *pool;
    sps_deadline_t deadline;
    apr_array_header_t *steps; /* of sps_sql_step_t *, not sent yet */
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

/* Locks a name until the transaction ends. Check the step with sps_sql_name_locked(). */
sps_sql_step_t *sps_sql_add_name_lock(sps_sql_pipeline_t *pipeline, const char *name);
bool sps_sql_name_locked(sps_sql_pipeline_t *pipeline, const sps_sql_step_t *step);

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

/* Waits for poll() events until the pipeline's deadline. */
bool sps_sql_await(sps_sql_pipeline_t *pipeline, int socket, short events);

/* Whether the peer has sent nothing, as is the case on an idle connection that is still open. */
bool sps_sql_socket_quiet(int socket);

/* Sleeps for a random time of up to `most`, so that rivals do not meet again. */
void sps_sql_pause(apr_interval_time_t most, sps_deadline_t deadline);

#endif
