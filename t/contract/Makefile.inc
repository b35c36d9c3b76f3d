if HAVE_CMOCKA
# The suite that every store must pass. The tests that start the stores run it.
check_PROGRAMS += t/contract/contract
t_contract_contract_LDADD = $(UNIT_LIBS)
t_contract_contract_SOURCES = \
	t/contract/contract.c t/contract/contract.h t/contract/helpers.c \
	t/contract/subject.c t/contract/subject.h \
	t/unit/inner_daemon.c t/unit/inner_daemon.h \
	t/contract/conditions.c t/contract/listing.c t/contract/sharing.c \
	t/contract/ending.c t/contract/racing.c t/contract/saving.c t/contract/users.c
endif
