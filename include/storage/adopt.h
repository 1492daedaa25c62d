/* Samples of the same run that lie in another file than its output. A file is taken whole or not at
 * all, since its averages of τ cannot be taken apart. */
#pragma once

#include "storage/target.h"

typedef struct {
  int64_t gained;    /* samples that the result lacked */
  char refusal[512]; /* why none was taken from a file that may have some; or empty */
} Adoption;

/* Collective. Takes over the file if it has samples that `asked` wants and the result lacks. It is
 * only read, and no fault of it is an error. */
PetscErrorCode result_adopt(Result *result, const Config *asked, const char *path,
                            Adoption *adoption);

/* On one rank, without reading the samples. The file's standing, and how many of its samples are
 * among those that `asked` wants: 0 if a run could not use it. */
PetscErrorCode file_standing(const char *path, const Config *asked, Standing *standing,
                             int64_t *wanted);
