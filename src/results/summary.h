#pragma once

#include "measure/layout.h"
#include "moments.h"

/* Prints the measure's few lines about these averages. */
PetscErrorCode summary_print(const Config *config, const Layout *layout, const Moment *averages);
