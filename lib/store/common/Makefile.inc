libsps_la_SOURCES += lib/store/common/rules.c lib/store/common/rules.h
