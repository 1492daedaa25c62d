/* The inside of a Result, for those that store it. */
#pragma once

#include "statistics/moments.h"
#include "statistics/result.h"

/* For qsort and bsearch, on SampleIds or on anything that starts with one. */
int sample_id_compare(const void *a, const void *b);

bool ids_hold(const SampleId *ascending, size_t count, SampleId id);

/* An average that does not follow from the rows cannot give back a sample whose row was lost. After
 * a salvage such averages hold other realizations than the rows, and this says which. */
typedef struct {
  SampleId *ahead; /* ascending: without a row, but not to be averaged again */
  size_t ahead_count;
  int64_t behind; /* rows that the averages lack for good */
} Tally;

static inline bool tally_is_even(const Tally *tally) {
  return tally->ahead_count == 0 && tally->behind == 0;
}

/* The realizations in such an average, and in any field of averages, beside so many rows. */
int64_t tally_averaged(const Tally *tally, int64_t rows);
int64_t tally_count(const Tally *tally, const Layout *layout, const Field *average, int64_t rows);

bool tally_is_ahead(const Tally *tally, SampleId id);
PetscErrorCode tally_add(Tally *total, const Tally *part);

/* Strikes off those that are among these ascending ids of rows. */
void tally_settle(Tally *tally, const SampleId *ids, size_t count);

/* A line for each average that holds other realizations than the rows. */
void tally_print(const Tally *tally, const Layout *layout, int64_t rows);

typedef struct {
  SampleId id;
  uint32_t checksum;
  bool sealed;     /* whether a save has worked out its checksums */
  double values[]; /* as in Layout.samples, and then a uint32_t for each of those fields */
} Row;

enum { NOTE_SIZE = 256 };

struct Result {
  MPI_Comm comm;
  int rank, ranks;
  Config config;
  Layout layout;
  char created[NOTE_SIZE]; /* empty until the first save */
  double core_seconds;
  int64_t count;
  SampleId *ids;    /* of all ranks' samples, ascending: `count` of them */
  Moment *averages; /* on rank 0 */
  Moment *pending;  /* of this rank's rows from `reduced_rows` on */
  Row **rows;       /* this rank's; those before `reduced_rows` ascend */
  size_t row_count, row_room, reduced_rows;
  Tally tally; /* the same on all ranks */
};

/* Appends a row to this rank's, for the caller to fill. */
PetscErrorCode result_new_row(Result *result, SampleId id, Row **row);
