mod_spring_session_la_SOURCES += \
	lib/httpd/server/background.c lib/httpd/server/background.h \
	lib/httpd/server/event_log.c lib/httpd/server/event_log.h
