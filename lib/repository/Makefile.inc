libsps_la_SOURCES += \
	lib/repository/async.c lib/repository/async.h \
	lib/repository/batch.c \
	lib/repository/crowd.c lib/repository/crowd.h \
	lib/repository/failure_log.c lib/repository/failure_log.h \
	lib/repository/job.c lib/repository/job.h \
	lib/repository/listener.c lib/repository/listener.h \
	lib/repository/queue.c lib/repository/queue.h \
	lib/repository/queue_private.h \
	lib/repository/repository.c lib/repository/repository.h \
	lib/repository/stats.h \
	lib/repository/thread.c lib/repository/thread.h \
	lib/repository/touches.c lib/repository/touches.h \
	lib/repository/worker.c
