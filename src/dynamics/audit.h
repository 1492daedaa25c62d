/* Checks against the literal equations. An autocorrelation comes from norms alone, which would look
 * as well for a wrong operator as for the right one. */
#pragma once

#include "model/hamiltonian.h"
#include "model/state.h"

/* Collective. Fails unless `rate` is A times `state`, which has the norm given. */
PetscErrorCode audit_product(MPI_Comm comm, const Config *config, const Hamiltonian *h,
                             const State *state, const State *rate, double norm);

/* Fails unless `error`, of something of order 1 that `what` names, is mere rounding. */
PetscErrorCode audit_rounding(MPI_Comm comm, const Config *config, const char *what, double error);
