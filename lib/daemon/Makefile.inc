libsps_la_SOURCES += \
	lib/daemon/channel.c lib/daemon/channel.h \
	lib/daemon/wire.c lib/daemon/wire.h
