mod_spring_session_la_SOURCES += \
	lib/httpd/watch/event_log.c lib/httpd/watch/event_log.h \
	lib/httpd/watch/frames.c lib/httpd/watch/frames.h \
	lib/httpd/watch/tunnel.c lib/httpd/watch/tunnel.h \
	lib/httpd/watch/watch.c lib/httpd/watch/watch.h \
	lib/httpd/watch/watcher.c lib/httpd/watch/watcher.h
