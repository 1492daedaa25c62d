/* A file is written in two steps. Rank 0 lays out everything but the rows of samples in memory, so
 * that plain system calls, whose errors are clear, can put it on disk and reserve the rest. Then
 * the ranks write their rows. */
#pragma once

#include "contents.h"

/* Rank 0 alone. The caller frees the image with PetscFree. */
PetscErrorCode write_image(const Result *result, void **image, size_t *size);

/* Collective, into the file that holds the image. The rows are read back and compared. */
PetscErrorCode write_rows(const Result *result, const char *path);
