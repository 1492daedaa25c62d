/* The keys that are given as flags, and INPUT among them. */
#pragma once

#include "draft.h"

PetscErrorCode draft_read_flags(Draft *draft, int argc, char **argv);
