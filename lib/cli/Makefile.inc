include lib/admin/Makefile.inc

libsps_la_SOURCES += lib/store/plugin.c lib/store/plugin.h

bin_PROGRAMS = spring-session
spring_session_LDADD = libsps.la
spring_session_SOURCES = \
	lib/cli/commands.h \
	lib/cli/copy.c \
	lib/cli/decode.c \
	lib/cli/describe.c lib/cli/describe.h \
	lib/cli/input.c lib/cli/input.h \
	lib/cli/list.c \
	lib/cli/main.c \
	lib/cli/options.c lib/cli/options.h \
	lib/cli/pasted.c lib/cli/pasted.h \
	lib/cli/schema.c \
	lib/cli/sessions.c \
	lib/cli/store.c lib/cli/store.h \
	lib/cli/terminal.c lib/cli/terminal.h \
	lib/cli/transfer.c lib/cli/transfer.h \
	lib/cli/trial.c lib/cli/trial.h \
	lib/cli/vendors.c lib/cli/vendors.h \
	lib/cli/verify.c
lib/cli/vendors.$(OBJEXT): schema-scripts.h

dist_man1_MANS = lib/cli/spring-session.1
