# The shipped results and their figures.
RANKS ?= 2
LAUNCH ?= "$(CURDIR)/tests/local-mpi.sh" mpirun -n $(RANKS)
RESULT_INPUTS := $(sort $(wildcard input/results/*.in))

.PHONY: results results-quick figures need-python
# $(call run_inputs,FOLDER,FLAGS FOR RUNS). An input's name says which command takes it. Working
# inside FOLDER keeps paths out of the files.
define run_inputs
@mkdir -p $1
@set -e; cd $1; for input in $(RESULT_INPUTS); do \
  case $$input in \
    */meanfield-*) command="meanfield" flags="--overwrite true" ;; \
    */verify.in) command="verify" flags="--overwrite true --output verify-n{flavors}.h5" ;; \
    *) command="run" flags="$2" ;; \
  esac; \
  $(LAUNCH) "$(abspath $(BUILD))/qhl" $$command "$(CURDIR)/$$input" $$flags; \
done
endef

results: $(BUILD)/qhl ## compute analysis/data anew; continues in build/results if stopped
	$(call run_inputs,$(BUILD)/results,)
	cp $(BUILD)/results/*.h5 analysis/data/

results-quick: $(BUILD)/qhl ## the same with 2 realizations a point, into build/results-quick
	$(call run_inputs,$(BUILD)/results-quick,--realizations 2 --overwrite true)

figures: need-python ## redraw docs/figures by running the notebooks
	QHL_FIGURES="$(CURDIR)/docs/figures" $(VENV)/bin/jupyter-execute analysis/notebooks/*.ipynb

need-python:
	@test -x $(VENV)/bin/qhl-plot || { echo "The Python tools are missing: run 'make setup'."; exit 1; }
