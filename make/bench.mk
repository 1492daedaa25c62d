.PHONY: bench
bench: $(BUILD)/qhl ## time the methods beside their peers; PARTS="methods memory" picks some
	QHL=$(abspath $<) OPENBLAS_NUM_THREADS=1 tests/local-mpi.sh $(VENV)/bin/python bench/bench.py $(PARTS)
