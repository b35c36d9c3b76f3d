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

include lib/store/sql/Makefile.drivers.inc
