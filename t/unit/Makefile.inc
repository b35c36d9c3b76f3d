if HAVE_CMOCKA
unit_tests = t/unit/config_text t/unit/session t/unit/unit_of_work t/unit/value_limits
check_PROGRAMS += $(unit_tests)
TESTS += $(unit_tests)
t_unit_config_text_LDADD = $(UNIT_LIBS)
t_unit_session_LDADD = $(UNIT_LIBS)
t_unit_unit_of_work_LDADD = $(UNIT_LIBS)
t_unit_value_limits_LDADD = $(UNIT_LIBS)
endif
