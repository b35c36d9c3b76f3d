libsps_la_SOURCES += \
	lib/store/sql/pipeline.c lib/store/sql/pipeline.h \
	lib/store/sql/driver.h \
	lib/store/sql/parameters.c lib/store/sql/parameters.h \
	lib/store/sql/queries.c lib/store/sql/queries.h \
	lib/store/sql/read.c \
	lib/store/sql/schema.c \
	lib/store/sql/sql.h \
	lib/store/sql/store.c \
	lib/store/sql/sweep.c \
	lib/store/sql/transaction.c \
	lib/store/sql/write.c lib/store/sql/write.h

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

schemadir = $(pkgdatadir)/schema
dist_schema_DATA = \
	schema/schema-mysql.sql schema/schema-drop-mysql.sql \
	schema/schema-postgresql.sql schema/schema-drop-postgresql.sql \
	schema/schema-sqlite.sql schema/schema-drop-sqlite.sql

# Each script becomes a string: schema-drop-mysql.sql is SPS_SCHEMA_DROP_MYSQL.
BUILT_SOURCES += schema-scripts.h
CLEANFILES += schema-scripts.h
schema-scripts.h: $(dist_schema_DATA)
	$(AM_V_GEN)for script in $(dist_schema_DATA); do \
	    echo "#define SPS_$$(basename $$script .sql | tr 'a-z-' 'A-Z_') \\"; \
	    tr -d '\r' <$(srcdir)/$$script | sed 's/["\\]/\\&/g; s/.*/    "&\\n" \\/'; \
	    echo '    ""'; \
	done >$@.new && mv $@.new $@
lib/store/sql/mysql/dialect.lo lib/store/sql/postgresql/dialect.lo \
lib/store/sql/sqlite/dialect.lo: schema-scripts.h

if HAVE_CMOCKA
# The suite that every store must pass. The tests that start the stores run it.
check_PROGRAMS += t/contract/contract
t_contract_contract_LDADD = $(UNIT_LIBS)
t_contract_contract_SOURCES = \
	t/contract/contract.c t/contract/contract.h t/contract/helpers.c \
	t/contract/subject.c t/contract/subject.h \
	t/contract/ending.c t/contract/racing.c t/contract/saving.c t/contract/users.c
endif
