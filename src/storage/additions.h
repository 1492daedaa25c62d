/* What a user has added to a result: attributes, datasets, groups and links. */
#pragma once

#include "base/compat.h"

#include <hdf5.h>

/* Copies into `file` whatever the result at `path` has and it lacks. What cannot be copied is named
 * in a warning, unless `quiet`, and is no error: the samples come first. True if there was any. */
bool additions_carry(const char *path, hid_t file, bool quiet);
