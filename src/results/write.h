/* A file is written in two steps. Rank 0 lays out everything but the rows of samples in memory, so
 * that plain system calls, whose errors are clear, can put it on disk and reserve the rest. Then
 * the ranks write their rows. */
#pragma once

#include "contents.h"
#include "results/curves.h"

/* The bytes of a file. The caller frees them with PetscFree. */
typedef struct {
  void *bytes;
  size_t size;
} Image;

/* Rank 0 alone. */
PetscErrorCode write_run_image(const Result *result, Image *image);
PetscErrorCode write_curves_image(const Config *config, const Curves *curves, int ranks,
                                  Image *image);

/* Collective, into the file that holds the image. The rows are read back and compared. */
PetscErrorCode write_rows(const Result *result, const char *path);
