mod_spring_session_la_SOURCES += \
	lib/httpd/config/arguments.c lib/httpd/config/arguments.h \
	lib/httpd/config/data_source.c lib/httpd/config/data_source.h \
	lib/httpd/config/directives.c \
	lib/httpd/config/domain.c lib/httpd/config/domain.h \
	lib/httpd/config/log.h \
	lib/httpd/config/login_settings.c lib/httpd/config/login_settings.h \
	lib/httpd/config/settings.c lib/httpd/config/settings.h
