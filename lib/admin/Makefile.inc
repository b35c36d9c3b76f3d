libsps_la_SOURCES += \
	lib/admin/record.c lib/admin/record.h \
	lib/admin/revocation.c lib/admin/revocation.h \
	lib/admin/walk.c lib/admin/walk.h
