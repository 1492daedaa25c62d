/* The encodings and line ends in which an input file may be saved. */
#pragma once

#include "base/error.h"

/* Gives UTF-8 with \n for every line end, which the caller frees with PetscFree. */
PetscErrorCode decode(const char *bytes, size_t size, char **text);
