/* The name of each case's result file. */
#pragma once

#include "draft.h"

PetscErrorCode draft_name_outputs(Draft *draft);

/* These are false if the path gets too long. The first fills in the placeholders. */
bool output_fill(char path[CONFIG_PATH_SIZE], const Config *config);

/* The default name, with placeholders, where these scans have lists: bit k for ScanId k. */
bool output_default(const char *stem, unsigned scans, char output[CONFIG_PATH_SIZE]);
