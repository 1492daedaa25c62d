/* The loop of a run: blocks of realizations, the reduction, and checkpoints. */
#pragma once

#include "results/store.h"

/* Collective. Goes on until none is missing, a reason to stop or a failure, and in each case saves
 * what was finished. */
PetscErrorCode rounds_run(const Config *config, Store *store, Result *result);
