mod_spring_session_la_SOURCES += \
	lib/httpd/websocket/frames.c lib/httpd/websocket/frames.h \
	lib/httpd/websocket/tunnel.c lib/httpd/websocket/tunnel.h \
	lib/httpd/websocket/watcher.c lib/httpd/websocket/watcher.h \
	lib/httpd/websocket/websocket.c lib/httpd/websocket/websocket.h
