# The README's two commands on a new Debian 13. Too long for CI, and needs root. The system stays in
# DEBIAN13_ROOT, so that a second run costs only the build and the tests.
DEBIAN13_ROOT ?= $(BUILD)/debian13
in_debian13 := tests/debian13.sh "$(DEBIAN13_ROOT)"

.PHONY: test-debian13 test-debian13-64
test-debian13: export ARGS = $(PYTEST_ARGS)
test-debian13: ## `make setup demo` and `make setup test` on a new Debian 13; takes PYTEST_ARGS
	$(in_debian13) make setup demo
	$(in_debian13) make setup test PYTEST_ARGS="$$ARGS"

test-debian13-64: ## the unit tests and `qhl verify` there, with PETSc's 64-bit indices
	$(in_debian13) make/setup.sh --no-python indices64
	$(in_debian13) make -j"$$(nproc)" BUILD=build/64 PETSC_DIR=/usr/lib/petsc64 SLEPC_DIR=/usr/lib/slepc64 all test-unit
	$(in_debian13) tests/local-mpi.sh mpirun -n 2 build/64/qhl verify --nphi 25 --flavors 2
