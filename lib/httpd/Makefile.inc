include_HEADERS += include/mod_spring_session.h include/spring_session_view.h

module_LTLIBRARIES = mod_spring_session.la
mod_spring_session_la_CPPFLAGS = $(AM_CPPFLAGS) $(HTTPD_CPPFLAGS) $(PCRE2_CFLAGS)
mod_spring_session_la_LDFLAGS = -module -avoid-version -export-symbols-regex '^spring_session_module$$'
mod_spring_session_la_LIBADD = libsps.la $(PCRE2_LIBS)
mod_spring_session_la_SOURCES = mod_spring_session.c

# httpd loads the .so itself, and has no use for libtool's note.
install-data-hook:
	rm -f $(DESTDIR)$(moduledir)/mod_spring_session.la

uninstall-hook:
	rm -f $(DESTDIR)$(moduledir)/mod_spring_session.so

include lib/httpd/config/Makefile.inc
include lib/httpd/request/Makefile.inc
include lib/httpd/login/Makefile.inc
include lib/httpd/app/Makefile.inc
include lib/httpd/server/Makefile.inc
include lib/httpd/mod_session/Makefile.inc
include lib/httpd/websocket/Makefile.inc
include lib/httpd/admin/Makefile.inc
