libsps_la_SOURCES += \
	lib/store/jdbc.c lib/store/jdbc.h \
	lib/store/odbc_string.c lib/store/odbc_string.h \
	lib/store/unknown.c lib/store/unknown.h

if WITH_POSTGRESQL
STORE_CPPFLAGS += $(LIBPQ_CFLAGS)
libsps_la_LIBADD += $(LIBPQ_LIBS)
libsps_la_SOURCES += \
	lib/store/sql/postgresql/connect.c \
	lib/store/sql/postgresql/dialect.c \
	lib/store/sql/postgresql/run.c \
	lib/store/sql/postgresql/postgresql.h
endif

if WITH_MYSQL
STORE_CPPFLAGS += $(LIBMARIADB_CFLAGS)
libsps_la_LIBADD += $(LIBMARIADB_LIBS)
libsps_la_SOURCES += \
	lib/store/sql/mysql/connect.c \
	lib/store/sql/mysql/dialect.c \
	lib/store/sql/mysql/mysql.h \
	lib/store/sql/mysql/run.c
endif

if WITH_SQLITE
STORE_CPPFLAGS += $(SQLITE_CFLAGS)
libsps_la_LIBADD += $(SQLITE_LIBS)
libsps_la_SOURCES += \
	lib/store/sql/sqlite/dialect.c \
	lib/store/sql/sqlite/file.c \
	lib/store/sql/sqlite/link.c \
	lib/store/sql/sqlite/sqlite.h
endif
