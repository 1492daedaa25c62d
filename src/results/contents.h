/* The inside of a Result, for this folder. */
#pragma once

#include "header.h"
#include "moments.h"
#include "results/result.h"

typedef struct {
  SampleId id;
  double values[]; /* as in Layout.samples */
} Row;

struct Result {
  MPI_Comm comm;
  int rank, ranks;
  Header header;
  Layout layout;
  SampleId *ids;    /* of all ranks' samples, ascending: header.count of them */
  Moment *averages; /* on rank 0 */
  Moment *pending;  /* of this rank's rows from `reduced_rows` on */
  Row **rows;       /* this rank's; those before `reduced_rows` ascend */
  size_t row_count, row_room, reduced_rows;
};

/* For qsort and bsearch, on SampleIds or on anything that starts with one. */
int sample_id_compare(const void *a, const void *b);

/* Appends a row to this rank's, for the caller to fill. */
PetscErrorCode result_new_row(Result *result, SampleId id, Row **row);
