mod_spring_session_la_SOURCES += \
	lib/httpd/php/php.c lib/httpd/php/php.h \
	lib/httpd/php/service.c lib/httpd/php/service.h
