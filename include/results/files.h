/* Whole result files, on one rank. */
#pragma once

#include "base/compat.h"

/* Writes what one run of all the files' realizations would have written. */
PetscErrorCode files_merge(const char *output, bool overwrite, int count, char *const paths[]);

/* Prints a file's parameters, progress and results. */
PetscErrorCode file_print(const char *path);
