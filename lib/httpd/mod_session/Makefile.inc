mod_spring_session_la_SOURCES += \
	lib/httpd/mod_session/entries.c lib/httpd/mod_session/entries.h \
	lib/httpd/mod_session/environment.c lib/httpd/mod_session/environment.h \
	lib/httpd/mod_session/form.c lib/httpd/mod_session/form.h \
	lib/httpd/mod_session/form_survey.c lib/httpd/mod_session/form_survey.h \
	lib/httpd/mod_session/legacy_text.c lib/httpd/mod_session/legacy_text.h \
	lib/httpd/mod_session/provider.c lib/httpd/mod_session/provider.h
