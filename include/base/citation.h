#pragma once

#include "base/compat.h"

/* Adds qhl and its paper to what PETSc's option -citations prints. Call it once PETSc runs. */
PetscErrorCode citations_register(void);
