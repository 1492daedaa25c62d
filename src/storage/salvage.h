/* Keeping the sound samples of a damaged file. */
#pragma once

#include "read.h"

/* As reader_load() of all the file, but it leaves out what is damaged, and says what that is. */
PetscErrorCode salvage_load(Reader *reader, Result *result);
