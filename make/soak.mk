# Too long for CI.
KILLS ?= 1000

.PHONY: soak
soak: $(BUILD)/qhl ## kill runs at random, KILLS times, and check their files
	QHL=$(abspath $<) PYTHONPATH=tests/program:analysis/src tests/local-mpi.sh \
	  $(VENV)/bin/python tests/soak/soak.py $(KILLS)
