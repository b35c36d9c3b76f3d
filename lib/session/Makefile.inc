libsps_la_SOURCES += \
	lib/session/attribute_names.c \
	lib/session/commands.c lib/session/commands.h \
	lib/session/export.c lib/session/export.h \
	lib/session/id.c lib/session/id.h \
	lib/session/identity.c \
	lib/session/increment.c lib/session/increment.h \
	lib/session/log_in.c \
	lib/session/lookup.c \
	lib/session/remember.c lib/session/remember.h \
	lib/session/session.c lib/session/session.h \
	lib/session/session_private.h \
	lib/session/touch_policy.h \
	lib/session/unit_apply.c \
	lib/session/unit_of_work.c lib/session/unit_of_work.h \
	lib/session/unit_save.c
