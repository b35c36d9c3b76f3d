# The extension's other ends, in the daemon and in httpd, are built with or without PHP.
include lib/daemon/apps/Makefile.inc
include lib/httpd/php/Makefile.inc

if WITH_PHP
# Not with libsps.la, which would bring the databases' libraries into PHP.
phpexec_LTLIBRARIES = spring_session.la
spring_session_la_CPPFLAGS = $(AM_CPPFLAGS) $(PHP_CPPFLAGS)
# PHP's macros name each callback's parameters.
spring_session_la_CFLAGS = $(AM_CFLAGS) -Wno-unused-parameter -Wno-shadow
spring_session_la_LDFLAGS = -module -avoid-version -export-symbols-regex '^get_module$$'
spring_session_la_LIBADD = $(APR_LIBS)
spring_session_la_SOURCES = \
	lib/php/client.c lib/php/client.h \
	lib/php/extension.c lib/php/extension.h \
	lib/php/save_handler.c \
	lib/php/store.c lib/php/store.h \
	lib/base/buffer.c lib/daemon/apps/protocol.c lib/daemon/channel.c lib/daemon/wire.c

# PHP loads the .so itself, and has no use for libtool's note.
install-exec-hook:
	rm -f $(DESTDIR)$(phpexecdir)/spring_session.la

uninstall-local:
	rm -f $(DESTDIR)$(phpexecdir)/spring_session.so

check_LTLIBRARIES += t/php/shallow_dlopen.la
t_php_shallow_dlopen_la_LDFLAGS = -module -avoid-version -rpath /nowhere
endif

check_PROGRAMS += t/fuzz/php_session
TESTS += t/fuzz/php_session
t_fuzz_php_session_LDADD = $(FUZZ_LIBS)
