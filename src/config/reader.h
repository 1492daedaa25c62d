/* The input file: `key = value` lines and comments. */
#pragma once

#include "draft.h"

PetscErrorCode draft_read_file(Draft *draft);
PetscErrorCode draft_read_bytes(Draft *draft, const char *bytes, size_t size); /* the file's */
