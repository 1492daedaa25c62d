#pragma once

#include "measure/measure.h"
#include "model/state.h"

/* Writes the start that the config's measure names into `state`, which comes in as zeros. Gives
 * its squared norm, over all ranks. */
double start_write(const Config *config, const Hamiltonian *h, const State *state);
