#include "run/solo.h"

#include "base/error.h"

double solo_idle_bytes(void) {
  Config smallest = config_defaults();
  smallest.nphi = 2;
  smallest.method = METHOD_FAST;
  smallest.realizations = 1;
  return memory_per_rank(&smallest, 1);
}

PetscErrorCode solo_memory(MemoryLimit *limit) {
  PetscCall(memory_limit(limit));
  limit->bytes -= (limit->ranks - 1) * solo_idle_bytes();
  if (limit->rank_bytes < limit->bytes) limit->bytes = limit->rank_bytes, limit->source = "ulimit";
  return PETSC_SUCCESS;
}

PetscErrorCode solo_claim(const Config *config, Store **store) {
  PetscCall(store_open(PETSC_COMM_WORLD, config, store));
  if (config->overwrite || !store_found_file(*store)) return PETSC_SUCCESS;
  PetscCall(store_close(store));
  SETERRQ(PETSC_COMM_WORLD, ERR_INPUT,
          "%s exists; give another output, or --overwrite to replace it", config->output);
}

PetscErrorCode solo_check_output(const Config *config) {
  Store *store;
  PetscCall(solo_claim(config, &store));
  PetscCall(store_close(&store));
  return PETSC_SUCCESS;
}
