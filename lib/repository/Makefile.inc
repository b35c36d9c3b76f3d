libsps_la_SOURCES += \
	lib/base/thread.c lib/base/thread.h \
	lib/repository/stats.h \
	lib/repository/async.c lib/repository/async.h \
	lib/repository/backlog.c lib/repository/backlog.h \
	lib/repository/batch.c lib/repository/batch.h \
	lib/repository/connection.c lib/repository/connection.h \
	lib/repository/counted_pool.c lib/repository/counted_pool.h \
	lib/repository/failure_log.c lib/repository/failure_log.h \
	lib/repository/listener.c lib/repository/listener.h \
	lib/repository/operation.c lib/repository/operation.h \
	lib/repository/queue.c lib/repository/queue.h \
	lib/repository/repository.c lib/repository/repository.h \
	lib/repository/submission.c lib/repository/submission.h \
	lib/repository/target.c lib/repository/target.h \
	lib/repository/timer.c lib/repository/timer.h \
	lib/repository/touches.c lib/repository/touches.h \
	lib/repository/workers.c lib/repository/workers.h

if HAVE_CMOCKA
check_PROGRAMS += t/unit/repository
TESTS += t/unit/repository
t_unit_repository_LDADD = $(UNIT_LIBS)
t_unit_repository_SOURCES = t/unit/repository.c t/unit/fake_store.c t/unit/fake_store.h \
	t/unit/inner_daemon.c t/unit/inner_daemon.h
endif
