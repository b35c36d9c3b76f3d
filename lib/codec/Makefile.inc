libsps_la_SOURCES += \
	lib/codec/accessor.c \
	lib/codec/accessor.h \
	lib/codec/bean.c \
	lib/codec/bean.h \
	lib/codec/chars.c \
	lib/codec/chars.h \
	lib/codec/csrf.c \
	lib/codec/csrf.h \
	lib/codec/encode.c \
	lib/codec/encode.h \
	lib/codec/encode_java.c \
	lib/codec/encode_json.c \
	lib/codec/expired.c \
	lib/codec/expired.h \
	lib/codec/java.h \
	lib/codec/java_node.c \
	lib/codec/java_read.c \
	lib/codec/java_write.c \
	lib/codec/jdk.h \
	lib/codec/jdk_build.c \
	lib/codec/jdk_text.c \
	lib/codec/jdk_time.c \
	lib/codec/jdk_types.c \
	lib/codec/json.h \
	lib/codec/json_read.c \
	lib/codec/number.c \
	lib/codec/number.h \
	lib/codec/render.c \
	lib/codec/render.h \
	lib/codec/render_java.c \
	lib/codec/render_json.c \
	lib/codec/saved_request.c \
	lib/codec/saved_request.h \
	lib/codec/security.h \
	lib/codec/security_read.c \
	lib/codec/security_settings.c \
	lib/codec/security_settings.h \
	lib/codec/security_spell.c \
	lib/codec/security_write.c \
	lib/codec/value.h \
	lib/codec/value_read.c \
	lib/codec/warn_once.c \
	lib/codec/warn_once.h

check_PROGRAMS += t/codec/driver
t_codec_driver_LDADD = libsps.la
