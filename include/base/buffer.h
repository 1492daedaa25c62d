/* Memory for the arrays that the products stream through. */
#pragma once

#include "base/compat.h"

/* Zeroed, on a cache line, and released by free(). `memory` is the address of a pointer. */
PetscErrorCode buffer_create(size_t bytes, void *memory);
