/* How many realizations target_error will need: from the result so far, or from a short pilot. */
#pragma once

#include "config/request.h"

/* Collective on PETSC_COMM_WORLD, for a case of the request. Prints the forecast and its basis.
 * config->realizations becomes the count needed, of which *to_go are still to compute. */
PetscErrorCode forecast_count(const Request *request, Config *config, int64_t *to_go);
