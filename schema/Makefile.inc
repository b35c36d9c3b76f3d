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
