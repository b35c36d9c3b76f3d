/* From the error numbers of both servers and both libraries to causes. */
#include "config.h"
#include "store/sql/mysql/link.h"

#include <errmsg.h>
#include <mysqld_error.h>

#include "store/sql/parameters.h"

/* Each vendor's header lacks the other's numbers. */
enum {
    MARIADB_DISK_FULL = 1021,
    MARIADB_CONNECTION_KILLED = 1927,
    MARIADB_STATEMENT_TIMEOUT = 1969,
    MYSQL_QUERY_TIMEOUT = 3024,
    MYSQL_OFFLINE_MODE = 3032,
    MYSQL_USER_LOCK_DEADLOCK = 3058,
    MYSQL_LOCK_NOWAIT = 3572,
    MARIADB_CLIENT_FIRST = 5000,
    MARIADB_CLIENT_LAST = 5999
};

#define LOCKED "another transaction holds a lock"
#define FULL "the disk is full"
#define LIMIT "the connection limit is reached"
#define LOST "the connection was lost"
#define NOT_HELD "the column's type or character set cannot hold it"

static const struct {
    unsigned number;
    sps_sql_cause_t cause;
    const char *summary;
    bool quotes_values;
} failures[] = {
    {ER_LOCK_DEADLOCK, SPS_SQL_BUSY, "a deadlock with another transaction", false},
    {MYSQL_USER_LOCK_DEADLOCK, SPS_SQL_BUSY, "a deadlock with another transaction", false},
    {ER_LOCK_WAIT_TIMEOUT, SPS_SQL_BUSY, LOCKED, false},
    {MARIADB_STATEMENT_TIMEOUT, SPS_SQL_BUSY, LOCKED, false},
    {ER_QUERY_INTERRUPTED, SPS_SQL_BUSY, NULL, false},
    {ER_CHECKREAD, SPS_SQL_BUSY, "a conflict with another transaction", false},
    {MYSQL_LOCK_NOWAIT, SPS_SQL_BUSY, LOCKED, false},
    {ER_DUP_ENTRY, SPS_SQL_DUPLICATE, "duplicate key", true},
    {ER_DATA_TOO_LONG, SPS_SQL_TOO_LARGE,
     "too large for its column (a BLOB holds 65,535 bytes, a MEDIUMBLOB 16 MiB)", false},
    {ER_TRUNCATED_WRONG_VALUE, SPS_SQL_REJECTED, NOT_HELD, true},
    {ER_TRUNCATED_WRONG_VALUE_FOR_FIELD, SPS_SQL_REJECTED, NOT_HELD, true},
    {ER_INVALID_CHARACTER_STRING, SPS_SQL_REJECTED, NOT_HELD, true},
    {ER_NO_SUCH_TABLE, SPS_SQL_MISSING, "a table is missing", false},
    {ER_BAD_FIELD_ERROR, SPS_SQL_STALE, NULL, false},
    {ER_NEED_REPREPARE, SPS_SQL_STALE, NULL, false},
    {ER_TABLE_DEF_CHANGED, SPS_SQL_STALE, NULL, false},
    {ER_OPTION_PREVENTS_STATEMENT, SPS_SQL_UNFIT, SPS_SQL_NOT_PRIMARY, false},
    {ER_CANT_EXECUTE_IN_READ_ONLY_TRANSACTION, SPS_SQL_UNFIT, SPS_SQL_NOT_PRIMARY, false},
    {ER_READ_ONLY_MODE, SPS_SQL_UNFIT, SPS_SQL_NOT_PRIMARY, false},
    {ER_UNKNOWN_COM_ERROR, SPS_SQL_UNFIT, SPS_MYSQL_NO_QUORUM, false},
    {ER_OPEN_AS_READONLY, SPS_SQL_READ_ONLY, "a table is read-only", false},
    {MARIADB_DISK_FULL, SPS_SQL_UNABLE, FULL, false},
    {ER_RECORD_FILE_FULL, SPS_SQL_UNABLE, FULL, false},
    {ER_ACCESS_DENIED_ERROR, SPS_SQL_LOST, "wrong user or password", false},
    {ER_ACCESS_DENIED_NO_PASSWORD_ERROR, SPS_SQL_LOST, "wrong user or password", false},
    {ER_CON_COUNT_ERROR, SPS_SQL_LOST, LIMIT, false},
    {ER_TOO_MANY_USER_CONNECTIONS, SPS_SQL_LOST, LIMIT, false},
    {ER_USER_LIMIT_REACHED, SPS_SQL_LOST, LIMIT, false},
    {ER_MAX_PREPARED_STMT_COUNT_REACHED, SPS_SQL_LOST, NULL, false},
    {MYSQL_QUERY_TIMEOUT, SPS_SQL_TIMEOUT, "no answer in time", false},
    {MYSQL_OFFLINE_MODE, SPS_SQL_LOST, NULL, false},
    {ER_SERVER_SHUTDOWN, SPS_SQL_LOST, LOST, false},
    {MARIADB_CONNECTION_KILLED, SPS_SQL_LOST, LOST, false},
    {ER_NET_PACKET_TOO_LARGE, SPS_SQL_LOST, LOST, false},
    {CR_SERVER_LOST, SPS_SQL_LOST, LOST, false},
    {CR_SERVER_GONE_ERROR, SPS_SQL_LOST, LOST, false},
    {CR_CONNECTION_ERROR, SPS_SQL_LOST, "cannot connect", false},
    {CR_CONN_HOST_ERROR, SPS_SQL_LOST, "cannot connect", false},
};

bool sps_mysql_fail(sps_sql_pipeline_t *pipeline, const sps_sql_step_t *step, unsigned number,
                    const char *message)
{
    for (apr_size_t i = 0; i < sizeof failures / sizeof *failures; i++) {
        if (failures[i].number == number) {
            return sps_sql_fail(pipeline, failures[i].cause, step, failures[i].summary,
                                failures[i].quotes_values ? NULL : message);
        }
    }
    bool ours = number == 0 || (number >= CR_MIN_ERROR && number <= CR_MAX_ERROR) ||
                (number >= MARIADB_CLIENT_FIRST && number <= MARIADB_CLIENT_LAST);
    return sps_sql_fail(pipeline, ours ? SPS_SQL_LOST : SPS_SQL_REJECTED, step, NULL, message);
}
