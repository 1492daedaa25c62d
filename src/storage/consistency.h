/* The check of a file that has no checksums, as those of release 1.0.0. */
#pragma once

#include "read.h"

/* The error names a dataset. */
PetscErrorCode consistency_check(const Reader *reader);

/* The parts of that which need no rows. */
PetscErrorCode consistency_check_ids(const Reader *reader);
PetscErrorCode consistency_check_averages(const Reader *reader);
