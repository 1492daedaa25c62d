/* Whole result files, on one rank. */
#pragma once

#include "base/compat.h"

typedef struct {
  const char *output;
  bool overwrite;
  bool salvage; /* a damaged file gives its sound samples, and is not refused */
} Merge;

/* Writes what one run of all the files' realizations would have written. */
PetscErrorCode files_merge(Merge merge, int count, char *const paths[]);

typedef enum { LISTING_TEXT, LISTING_CSV, LISTING_JSON } Listing;

/* Prints the files' parameters, progress and results. One that cannot be read is left out, and is
 * an error once the rest are printed. */
PetscErrorCode files_print(Listing listing, int count, char *const paths[]);
