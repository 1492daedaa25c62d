/* Lists of realizations. In a file they are the datasets GROUP/index and GROUP/seed. */
#pragma once

#include "statistics/result.h"

#include <hdf5.h>

/* For qsort and bsearch, on SampleIds or on anything that starts with one. */
int sample_id_compare(const void *a, const void *b);

bool ids_hold(const SampleId *ascending, size_t count, SampleId id);
bool ids_ascend(const SampleId *ids, size_t count);

/* `each` says what they are, for the descriptions. */
PetscErrorCode ids_write(hid_t file, const char *group, const char *each, const SampleId *ids,
                         size_t count);

/* The caller frees them with PetscFree. */
PetscErrorCode ids_read(hid_t file, const char *group, SampleId **ids, size_t *count);
