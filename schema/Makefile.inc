schemadir = $(pkgdatadir)/schema
dist_schema_DATA = \
	schema/schema-db2.sql schema/schema-drop-db2.sql \
	schema/schema-derby.sql schema/schema-drop-derby.sql \
	schema/schema-h2.sql schema/schema-drop-h2.sql \
	schema/schema-hsqldb.sql schema/schema-drop-hsqldb.sql \
	schema/schema-mysql.sql schema/schema-drop-mysql.sql \
	schema/schema-oracle.sql schema/schema-drop-oracle.sql \
	schema/schema-postgresql.sql schema/schema-drop-postgresql.sql \
	schema/schema-sqlite.sql schema/schema-drop-sqlite.sql \
	schema/schema-sqlserver.sql schema/schema-drop-sqlserver.sql \
	schema/schema-sybase.sql schema/schema-drop-sybase.sql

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
