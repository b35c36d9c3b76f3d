libsps_la_SOURCES += \
	lib/session/async.c lib/session/async.h \
	lib/session/batch.c \
	lib/session/commands.c lib/session/commands.h \
	lib/session/crowd.c lib/session/crowd.h \
	lib/session/export.c lib/session/export.h \
	lib/session/faults.c lib/session/faults.h \
	lib/session/id.c lib/session/id.h \
	lib/session/identity.c \
	lib/session/job.c lib/session/job.h \
	lib/session/listener.c lib/session/listener.h \
	lib/session/queue.c lib/session/queue.h lib/session/queue_private.h \
	lib/session/worker.c \
	lib/session/repository.c lib/session/repository.h \
	lib/session/session.c lib/session/session.h \
	lib/session/thread.c lib/session/thread.h \
	lib/session/touches.c lib/session/touches.h \
	lib/session/session_private.h lib/session/stats.h
