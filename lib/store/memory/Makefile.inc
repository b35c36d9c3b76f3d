include lib/store/common/Makefile.inc

if WITH_MEMORY
libsps_la_SOURCES += \
	lib/store/memory/arena.c lib/store/memory/arena.h \
	lib/store/memory/list.c lib/store/memory/list.h \
	lib/store/memory/memory.c \
	lib/store/memory/region.c lib/store/memory/region.h \
	lib/store/memory/save.c lib/store/memory/save.h \
	lib/store/memory/table.c lib/store/memory/table.h

if HAVE_CMOCKA
check_PROGRAMS += t/unit/memory
TESTS += t/unit/memory
t_unit_memory_LDADD = $(UNIT_LIBS)
endif
endif
