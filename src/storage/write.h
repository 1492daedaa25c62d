/* A file is written in two steps. Rank 0 lays out everything but the rows of samples in memory, so
 * that plain system calls, whose errors are clear, can put it on disk and reserve the rest. Then
 * the ranks write their rows. */
#pragma once

#include "contents.h"
#include "storage/curves.h"
#include "temporary.h"

/* The bytes of a file. The caller frees them with free(). */
typedef struct {
  void *bytes;
  size_t size;
} Image;

/* The file that is being replaced, as additions_carry() takes it. */
typedef struct {
  const char *path; /* NULL to carry nothing over */
  bool quiet;
  bool has_additions; /* out */
} Earlier;

/* Rank 0 alone. */
PetscErrorCode write_run_image(const Result *result, Earlier *earlier, Image *image);
PetscErrorCode write_curves_image(const Config *config, const Curves *curves, int ranks,
                                  Image *image);

/* Collective, into the file that holds the image. The rows are read back and compared. */
PetscErrorCode write_rows(const Result *result, const Temporary *temporary);
