mod_spring_session_la_SOURCES += \
	lib/httpd/config/data_source_access.c \
	lib/httpd/config/data_source_keys.c lib/httpd/config/data_source_keys.h \
	lib/httpd/server/background.c lib/httpd/server/background.h \
	lib/httpd/server/daemon.c lib/httpd/server/daemon.h \
	lib/httpd/server/daemon_main.c lib/httpd/server/daemon_main.h \
	lib/httpd/server/event_log.c lib/httpd/server/event_log.h
