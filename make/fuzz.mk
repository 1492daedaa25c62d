# libFuzzer on the input reader. What it learns, and any input that fails, stays in $(BUILD)/fuzz.
FUZZ_SECONDS ?= 120
FUZZ_SOURCES := tests/fuzz/fuzz_input.c $(addprefix src/base/,clock.c decimal.c duration.c error.c units.c) \
  $(wildcard src/config/*.c)

# MPI keeps memory until the process ends, which LeakSanitizer would report.
.PHONY: fuzz
fuzz: $(BUILD)/fuzz/fuzz_input ## fuzz the input reader for FUZZ_SECONDS (needs clang)
	@mkdir -p $(<D)/corpus
	ASAN_OPTIONS=detect_leaks=0 tests/local-mpi.sh $< -max_total_time=$(FUZZ_SECONDS) -max_len=10000 \
	  -timeout=20 -verbosity=0 -print_final_stats=1 -artifact_prefix=$(<D)/ $(<D)/corpus tests/fuzz/seeds

# The variables make Open MPI's and MPICH's wrappers call clang.
$(BUILD)/fuzz/fuzz_input: $(FUZZ_SOURCES) $(wildcard src/config/*.h include/config/*.h include/base/*.h)
	@mkdir -p $(@D)
	$(call say,CC) OMPI_CC=clang MPICH_CC=clang $(CC) $(QHL_CPPFLAGS) -Isrc -O1 -g \
	  -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all -o $@ $(FUZZ_SOURCES) $(LIBRARY_LIBS)
