libsps_la_SOURCES += \
	lib/store/delegate.c lib/store/delegate.h \
	lib/store/jdbc.c lib/store/jdbc.h \
	lib/store/keepalive.c lib/store/keepalive.h \
	lib/store/odbc_string.c lib/store/odbc_string.h \
	lib/store/unknown.c lib/store/unknown.h

if WITH_POSTGRESQL
STORE_CPPFLAGS += $(LIBPQ_CFLAGS)
libsps_la_LIBADD += $(LIBPQ_LIBS)
libsps_la_SOURCES += \
	lib/store/sql/postgresql/connect.c \
	lib/store/sql/postgresql/dialect.c \
	lib/store/sql/postgresql/postgresql.h \
	lib/store/sql/postgresql/run.c \
	lib/store/sql/postgresql/url.c
endif

if WITH_MYSQL
STORE_CPPFLAGS += $(MYSQL_CFLAGS)
libsps_la_LIBADD += $(MYSQL_LIBS)
libsps_la_SOURCES += \
	lib/store/sql/mysql/connect.c \
	lib/store/sql/mysql/dialect.c \
	lib/store/sql/mysql/errors.c \
	lib/store/sql/mysql/libmariadb.c \
	lib/store/sql/mysql/libmysqlclient.c \
	lib/store/sql/mysql/link.h \
	lib/store/sql/mysql/login.c \
	lib/store/sql/mysql/mysql.h \
	lib/store/sql/mysql/run.c \
	lib/store/sql/mysql/url.c
check_LTLIBRARIES += t/drivers/failing_fetch.la
t_drivers_failing_fetch_la_LDFLAGS = -module -avoid-version -rpath /nowhere
endif

if WITH_SQLITE
STORE_CPPFLAGS += $(SQLITE_CFLAGS)
libsps_la_LIBADD += $(SQLITE_LIBS)
libsps_la_SOURCES += \
	lib/store/sql/sqlite/dialect.c \
	lib/store/sql/sqlite/file.c \
	lib/store/sql/sqlite/link.c \
	lib/store/sql/sqlite/sqlite.h \
	lib/store/sql/sqlite/turns.c \
	lib/store/sql/sqlite/url.c
check_LTLIBRARIES += t/drivers/slow_sync.la
t_drivers_slow_sync_la_LDFLAGS = -module -avoid-version -rpath /nowhere
endif

if WITH_ODBC
STORE_CPPFLAGS += $(ODBC_CFLAGS)
libsps_la_LIBADD += $(ODBC_LIBS)
libsps_la_SOURCES += \
	lib/store/sql/odbc/catalog.c \
	lib/store/sql/odbc/connect.c \
	lib/store/sql/odbc/errors.c \
	lib/store/sql/odbc/task.c \
	lib/store/sql/odbc/odbc.h \
	lib/store/sql/odbc/run.c \
	lib/store/sql/odbc/statement.c \
	lib/store/sql/odbc/wide.c
endif
