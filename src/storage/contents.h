/* The inside of a Result, for this folder. */
#pragma once

#include "header.h"
#include "ids.h"
#include "moments.h"
#include "tally.h"

typedef struct {
  SampleId id;
  uint32_t checksum;
  bool sealed;     /* by checksum_seal(), as every reduced row is */
  double values[]; /* as in Layout.samples, and then checksum_spare_bytes() */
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
  Tally tally; /* the same on all ranks */
};

/* Appends a row to this rank's, for the caller to fill. */
PetscErrorCode result_new_row(Result *result, SampleId id, Row **row);
