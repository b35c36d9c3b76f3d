if WITH_HAZELCAST
libsps_la_SOURCES += \
	lib/store/hazelcast/cap.c lib/store/hazelcast/cap.h \
	lib/store/hazelcast/client.c lib/store/hazelcast/client.h \
	lib/store/hazelcast/cluster.c lib/store/hazelcast/cluster.h \
	lib/store/hazelcast/connect.c \
	lib/store/hazelcast/data.c lib/store/hazelcast/data.h \
	lib/store/hazelcast/edit.c lib/store/hazelcast/edit.h \
	lib/store/hazelcast/events.c \
	lib/store/hazelcast/format.c lib/store/hazelcast/format.h \
	lib/store/hazelcast/list.c \
	lib/store/hazelcast/map.c lib/store/hazelcast/map.h \
	lib/store/hazelcast/map_session.c \
	lib/store/hazelcast/object.c \
	lib/store/hazelcast/operations.h \
	lib/store/hazelcast/read.c \
	lib/store/hazelcast/remove.c \
	lib/store/hazelcast/save.c \
	lib/store/hazelcast/serializer.c \
	lib/store/hazelcast/session.c lib/store/hazelcast/session.h \
	lib/store/hazelcast/store.c \
	lib/store/hazelcast/wire.c lib/store/hazelcast/wire.h

check_PROGRAMS += t/fuzz/hazelcast_reply t/fuzz/hazelcast_value
TESTS += t/fuzz/hazelcast_reply t/fuzz/hazelcast_value
t_fuzz_hazelcast_reply_LDADD = $(FUZZ_LIBS)
t_fuzz_hazelcast_value_LDADD = $(FUZZ_LIBS)
endif
