# A newcomer's first run.
.PHONY: demo
demo: $(BUILD)/qhl need-python ## a small run beside the mean field, and its picture demo.png
	tests/local-mpi.sh mpirun -n $(RANKS) $< run input/demo.in --overwrite
	tests/local-mpi.sh $< meanfield input/demo.in --overwrite
	$(VENV)/bin/qhl-plot demo.h5 demo-meanfield.h5 --output demo.png
	@echo "Look at demo.png. Next, docs/tutorial.md compares one flavour with two, in five minutes."
