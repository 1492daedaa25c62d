#pragma once

#include "base/compat.h"

/* Warns of the PETSc options that nothing has asked for. Only the first call does anything, so
 * make it once the solver has taken a step. Not collective. */
PetscErrorCode options_report_unused(void);
