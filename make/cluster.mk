# The job scripts on a private Slurm. `make/setup.sh cluster` installs it.
CLUSTER_PYTEST_ARGS ?= -n 3 --dist worksteal

.PHONY: test-cluster
test-cluster: $(BUILD)/qhl ## the job scripts, on a private Slurm on loopback
	QHL="$$(realpath $<)" tests/cluster/with-slurm.sh $(VENV)/bin/python -m pytest tests/cluster $(CLUSTER_PYTEST_ARGS)
