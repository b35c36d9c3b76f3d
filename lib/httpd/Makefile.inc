include_HEADERS += include/mod_spring_session.h include/spring_session_view.h

module_LTLIBRARIES = mod_spring_session.la
mod_spring_session_la_CPPFLAGS = $(AM_CPPFLAGS) $(HTTPD_CPPFLAGS) $(PCRE2_CFLAGS)
mod_spring_session_la_LDFLAGS = -module -avoid-version -export-symbols-regex '^spring_session_module$$'
mod_spring_session_la_LIBADD = libsps.la $(PCRE2_LIBS)
mod_spring_session_la_SOURCES = \
	lib/httpd/api.c lib/httpd/api.h \
	lib/httpd/auth.c lib/httpd/auth.h \
	lib/httpd/background.c lib/httpd/background.h \
	lib/httpd/bridge.c lib/httpd/bridge.h \
	lib/httpd/change.c lib/httpd/change.h \
	lib/httpd/change_config.c lib/httpd/change_headers.c \
	lib/httpd/cookie.c lib/httpd/cookie.h \
	lib/httpd/directives.c \
	lib/httpd/expr.c lib/httpd/expr.h \
	lib/httpd/filter.c lib/httpd/filter.h \
	lib/httpd/headers.c lib/httpd/headers.h \
	lib/httpd/raw_head.c lib/httpd/raw_head.h \
	lib/httpd/request.c lib/httpd/request.h lib/httpd/request_save.c \
	lib/httpd/settings.c lib/httpd/settings.h \
	lib/httpd/site.c lib/httpd/site.h \
	lib/httpd/values.c lib/httpd/values.h \
	mod_spring_session.c

# httpd loads the .so itself, and has no use for libtool's note.
install-data-hook:
	rm -f $(DESTDIR)$(moduledir)/mod_spring_session.la

uninstall-hook:
	rm -f $(DESTDIR)$(moduledir)/mod_spring_session.so
include lib/httpd/watch/Makefile.inc
include lib/httpd/admin/Makefile.inc
include lib/httpd/compat/Makefile.inc
