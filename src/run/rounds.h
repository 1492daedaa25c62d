/* The loop of a run: blocks of realizations, the reduction, and checkpoints. */
#pragma once

#include "run/goal.h"
#include "storage/store.h"

/* Collective. Goes on until the goal is reached, a reason to stop or a failure, and in each case
 * saves what was finished. *goal is then what remains. */
PetscErrorCode rounds_run(const Config *config, Store *store, Result *result, Goal *goal);
