/* An average that does not follow from the rows cannot give back a sample whose row was lost. After
 * a salvage such averages hold other realizations than the rows, and this says which. */
#pragma once

#include "statistics/result.h"

#include <hdf5.h>

#define TALLY_GROUP "salvaged"

typedef struct {
  SampleId *ahead; /* ascending: without a row, but not to be averaged again */
  size_t ahead_count;
  int64_t behind; /* rows that the averages lack for good */
} Tally;

static inline bool tally_is_even(const Tally *tally) {
  return tally->ahead_count == 0 && tally->behind == 0;
}

/* The realizations in this field of averages, beside so many rows. */
int64_t tally_count(const Tally *tally, const Layout *layout, const Field *average, int64_t rows);

bool tally_is_ahead(const Tally *tally, SampleId id);
PetscErrorCode tally_add(Tally *total, const Tally *part);

/* Strikes off those that are among these ascending ids of rows. */
void tally_settle(Tally *tally, const SampleId *ids, size_t count);

/* A line for each average that holds other realizations than the rows. */
void tally_print(const Tally *tally, const Layout *layout, int64_t rows);

/* A file whose tally is even has none. The caller frees `ahead` with PetscFree. */
PetscErrorCode tally_write(hid_t file, const Tally *tally, int64_t rows);
PetscErrorCode tally_read(hid_t file, int64_t rows, Tally *tally);
