include lib/store/net/Makefile.inc

EXTRA_DIST += lib/store/redis/session.lua

if WITH_REDIS
STORE_CPPFLAGS += $(HIREDIS_CFLAGS)
libsps_la_LIBADD += $(HIREDIS_LIBS)
libsps_la_SOURCES += \
	lib/store/redis/change.c \
	lib/store/redis/client.c lib/store/redis/client.h \
	lib/store/redis/cluster.c \
	lib/store/redis/cluster_save.c \
	lib/store/redis/events.c \
	lib/store/redis/layout.c lib/store/redis/layout.h \
	lib/store/redis/lifetime.c \
	lib/store/redis/link.c lib/store/redis/link.h \
	lib/store/redis/list.c \
	lib/store/redis/operations.h \
	lib/store/redis/principal.c \
	lib/store/redis/read.c \
	lib/store/redis/redis.c \
	lib/store/redis/reply.c lib/store/redis/reply.h \
	lib/store/redis/role.c \
	lib/store/redis/nodes.c \
	lib/store/redis/save.c \
	lib/store/redis/scan.c lib/store/redis/scan.h \
	lib/store/redis/script.c lib/store/redis/script.h \
	lib/store/redis/sentinel.c \
	lib/store/redis/settings.c lib/store/redis/settings.h \
	lib/store/redis/sweep.c \
	lib/store/redis/topology.c lib/store/redis/topology.h

BUILT_SOURCES += lib/store/redis/session.lua.inc
CLEANFILES += lib/store/redis/session.lua.inc

check_PROGRAMS += t/fuzz/redis
TESTS += t/fuzz/redis
t_fuzz_redis_LDADD = $(FUZZ_LIBS)
endif

# The script as a C string. Its lines keep their numbers, which Redis's errors quote.
lib/store/redis/session.lua.inc: lib/store/redis/session.lua
	$(AM_V_GEN)$(MKDIR_P) $(@D) && \
	sed -e 's/^ *--.*//' -e 's/[\\"]/\\&/g' -e 's/.*/"&\\n"/' \
		$(srcdir)/lib/store/redis/session.lua >$@.tmp && mv $@.tmp $@
