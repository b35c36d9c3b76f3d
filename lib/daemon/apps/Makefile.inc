libsps_la_SOURCES += \
	lib/daemon/apps/lease.c lib/daemon/apps/lease.h \
	lib/daemon/apps/packed.c lib/daemon/apps/packed.h \
	lib/daemon/apps/plain_value.c lib/daemon/apps/plain_value.h \
	lib/daemon/apps/protocol.c lib/daemon/apps/protocol.h \
	lib/daemon/apps/serialized.c lib/daemon/apps/serialized.h \
	lib/daemon/apps/server.c lib/daemon/apps/server.h \
	lib/daemon/apps/ticket.c lib/daemon/apps/ticket.h \
	lib/daemon/apps/variables.c lib/daemon/apps/variables.h \
	lib/daemon/apps/visit.c lib/daemon/apps/visit.h
