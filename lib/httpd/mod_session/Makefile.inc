mod_spring_session_la_SOURCES += \
	lib/httpd/mod_session/entries.c lib/httpd/mod_session/entries.h \
	lib/httpd/mod_session/form.c lib/httpd/mod_session/form.h \
	lib/httpd/mod_session/provider.c lib/httpd/mod_session/provider.h
