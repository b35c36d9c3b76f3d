libsps_la_SOURCES += lib/store/plugin.c lib/store/plugin.h
