libsps_la_SOURCES += \
	lib/store/sql/catalog.c lib/store/sql/catalog.h \
	lib/store/sql/check.c \
	lib/store/sql/driver.h \
	lib/store/sql/fault.c \
	lib/store/sql/limits.c \
	lib/store/sql/list.c \
	lib/store/sql/locks.c lib/store/sql/locks.h \
	lib/store/sql/names.c lib/store/sql/names.h \
	lib/store/sql/parameters.c lib/store/sql/parameters.h \
	lib/store/sql/pipeline.c lib/store/sql/pipeline.h \
	lib/store/sql/queries.c lib/store/sql/queries.h \
	lib/store/sql/read.c \
	lib/store/sql/records.c lib/store/sql/records.h \
	lib/store/sql/rows.c lib/store/sql/rows.h \
	lib/store/sql/schema.c \
	lib/store/sql/sql.h \
	lib/store/sql/store.c \
	lib/store/sql/sweep.c \
	lib/store/sql/tables.c lib/store/sql/tables.h \
	lib/store/sql/text.c lib/store/sql/text.h \
	lib/store/sql/transaction.c lib/store/sql/transaction.h \
	lib/store/sql/transaction_read.c \
	lib/store/sql/write.c lib/store/sql/write.h

include lib/store/sql/Makefile.drivers.inc
