/* How the methods fill in a Trajectory. */
#pragma once

#include "dynamics/evolver.h"

/* Takes the density and the drift of C0 from the state's diagonals, [component][k]. */
void trajectory_record(Trajectory *trajectory, const Config *config, int time_index,
                       const double *diagonals);

/* Raises a drift to the size of `error`. A NaN stays. */
void drift_note(double *drift, double error);

/* Asks hooks->poll whether to go on, and sets trajectory->abandoned if not. */
PetscErrorCode trajectory_poll(Trajectory *trajectory, const Hooks *hooks);
