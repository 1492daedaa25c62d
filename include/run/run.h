/* A Monte Carlo run, from the request to the saved results. */
#pragma once

#include "config/request.h"

/* Collective on PETSC_COMM_WORLD. *stopped says that it ended early, with its work saved. */
PetscErrorCode run_request(const Request *request, bool *stopped);

/* From now on SIGUSR1, SIGUSR2, SIGXCPU, SIGTERM, SIGINT and SIGHUP make a run save and stop. Needs
 * neither PETSc nor MPI. */
void run_catch_signals(void);
