libsps_la_SOURCES += lib/store/plugin.c lib/store/plugin.h

bin_PROGRAMS = spring-session
spring_session_LDADD = libsps.la
spring_session_SOURCES = \
	lib/cli/cli.c lib/cli/cli.h \
	lib/cli/decode.c \
	lib/cli/describe.c lib/cli/describe.h \
	lib/cli/main.c \
	lib/cli/options.c lib/cli/options.h \
	lib/cli/pasted.c lib/cli/pasted.h \
	lib/cli/schema.c \
	lib/cli/sessions.c

dist_man1_MANS = lib/cli/spring-session.1
