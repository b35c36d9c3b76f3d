libsps_la_SOURCES += \
	lib/daemon/call.c lib/daemon/call.h \
	lib/daemon/channel.c lib/daemon/channel.h \
	lib/daemon/client.c lib/daemon/client.h \
	lib/daemon/courier.c lib/daemon/courier.h \
	lib/daemon/endpoint.c lib/daemon/endpoint.h \
	lib/daemon/peer.c lib/daemon/peer.h \
	lib/daemon/protocol.c lib/daemon/protocol.h \
	lib/daemon/server.c lib/daemon/server.h \
	lib/daemon/wire.c lib/daemon/wire.h

check_PROGRAMS += t/fuzz/daemon
TESTS += t/fuzz/daemon
t_fuzz_daemon_LDADD = $(FUZZ_LIBS)
