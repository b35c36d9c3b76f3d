/* From a driver's diagnosis to a cause. */
#include "config.h"
#include "store/sql/odbc/odbc.h"

#include <string.h>

#include <apr_strings.h>

#include "store/sql/parameters.h"

#define MESSAGE_LENGTH 400

#define LOCKED "another transaction holds a lock"
#define LATE "no answer in time"
#define DUPLICATE "duplicate key"
#define MISSING "a table is missing"
#define LOST "the connection was lost"

/* The first entry whose state begins the driver's applies. Some states say too little without the
 * server's own number, which is then given. */
static const struct {
    const char *state;
    SQLINTEGER number;
    sps_sql_cause_t cause;
    const char *summary;
} failures[] = {
    {"40", 0, SPS_SQL_BUSY, "a deadlock or conflict with another transaction"},
    {"55P03", 0, SPS_SQL_BUSY, LOCKED},
    {"HY000", 1205, SPS_SQL_BUSY, LOCKED}, /* MySQL */
    {"HY000", 60, SPS_SQL_BUSY, LOCKED},   /* Oracle */
    {"HYT00", 0, SPS_SQL_TIMEOUT, LATE},
    {"HY008", 0, SPS_SQL_TIMEOUT, LATE},
    {"57014", 0, SPS_SQL_TIMEOUT, LATE},
    {"70100", 0, SPS_SQL_TIMEOUT, LATE},
    {"23505", 0, SPS_SQL_DUPLICATE, DUPLICATE},
    {"23", 1, SPS_SQL_DUPLICATE, DUPLICATE},    /* Oracle */
    {"23", 1062, SPS_SQL_DUPLICATE, DUPLICATE}, /* MySQL */
    {"23", 2601, SPS_SQL_DUPLICATE, DUPLICATE}, /* SQL Server and Sybase */
    {"23", 2627, SPS_SQL_DUPLICATE, DUPLICATE},
    {"23", 0, SPS_SQL_REJECTED, "a constraint forbids it"},
    {"22001", 0, SPS_SQL_TOO_LARGE, "too large for its column"},
    {"22", 0, SPS_SQL_REJECTED, "the column's type or character set cannot hold it"},
    {"42S02", 0, SPS_SQL_MISSING, MISSING},
    {"42P01", 0, SPS_SQL_MISSING, MISSING},
    {"42704", 0, SPS_SQL_MISSING, MISSING},
    {"42S22", 0, SPS_SQL_STALE, NULL},
    {"42703", 0, SPS_SQL_STALE, NULL},
    {"25006", 0, SPS_SQL_READ_ONLY, SPS_SQL_NOT_PRIMARY},
    {"HY000", 1290, SPS_SQL_READ_ONLY, SPS_SQL_NOT_PRIMARY},  /* MySQL */
    {"", 3906, SPS_SQL_READ_ONLY, SPS_SQL_NOT_PRIMARY},       /* SQL Server */
    {"HY000", 16000, SPS_SQL_READ_ONLY, SPS_SQL_NOT_PRIMARY}, /* Oracle */
    {"28", 0, SPS_SQL_LOST, "wrong user or password"},
    {"IM002", 0, SPS_SQL_LOST, "odbc.ini has no such DSN"},
    {"08001", 0, SPS_SQL_LOST, "cannot connect"},
    {"08", 0, SPS_SQL_LOST, LOST},
    {"57P", 0, SPS_SQL_LOST, LOST},
    {"", 0, SPS_SQL_REJECTED, NULL},
};

bool sps_odbc_is_dead(const sps_odbc_link_t *link)
{
    SQLULEN dead = SQL_CD_FALSE;

    SQLGetConnectAttr(link->connection, SQL_ATTR_CONNECTION_DEAD, &dead, 0, NULL);
    return dead == SQL_CD_TRUE;
}

/* Messages about data quote it, and so may the later lines of any. */
static const char *detail_of(const char *state, const char *message, apr_pool_t *pool)
{
    if (strncmp(state, "22", 2) == 0 || strncmp(state, "23", 2) == 0) {
        return apr_pstrcat(pool, "SQLSTATE ", state, NULL);
    }
    return apr_psprintf(pool, "%.*s (SQLSTATE %s)", (int)strcspn(message, "\n"), message, state);
}

bool sps_odbc_check(sps_odbc_task_t *task, SQLRETURN returned, SQLSMALLINT type, SQLHANDLE handle)
{
    SQLWCHAR wide_state[SQL_SQLSTATE_SIZE + 1] = {0};
    SQLWCHAR message[MESSAGE_LENGTH + 1] = {0};
    SQLINTEGER number = 0;
    apr_size_t known = 0;

    if (SQL_SUCCEEDED(returned)) {
        return true;
    }
    SQLGetDiagRecW(type, handle, 1, wide_state, &number, message, MESSAGE_LENGTH,
                   &(SQLSMALLINT){0});
    const char *state = sps_odbc_narrow(wide_state, SQL_SQLSTATE_SIZE, task->pool).data;
    while (strncmp(state, failures[known].state, strlen(failures[known].state)) != 0 ||
           (failures[known].number != 0 && failures[known].number != number)) {
        known++;
    }
    task->cause = failures[known].cause;
    task->summary = failures[known].summary;
    task->detail =
        detail_of(state, sps_odbc_narrow(message, MESSAGE_LENGTH, task->pool).data, task->pool);
    if (task->summary == NULL && sps_odbc_is_dead(task->link)) {
        task->cause = SPS_SQL_LOST;
    }
    return false;
}
