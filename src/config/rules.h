/* What the keys demand of one another. */
#pragma once

#include "draft.h"

PetscErrorCode draft_apply_rules(Draft *draft);
