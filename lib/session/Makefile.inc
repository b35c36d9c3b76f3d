libsps_la_SOURCES += \
	lib/session/commands.c lib/session/commands.h \
	lib/session/export.c lib/session/export.h \
	lib/session/id.c lib/session/id.h \
	lib/session/identity.c \
	lib/session/session.c lib/session/session.h \
	lib/session/session_private.h
