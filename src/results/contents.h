/* The inside of a Result, for this folder. */
#pragma once

#include "config/keys.h"
#include "layout.h"
#include "moments.h"
#include "results/curves.h"

enum { NOTE_SIZE = 256 };

/* A file's root attributes. */
typedef struct {
  char kind[NOTE_SIZE]; /* "run", "meanfield" or "verify" */
  Config config;
  char created[NOTE_SIZE]; /* empty until the first write */
  double core_seconds;
  int64_t count; /* of samples */
} Header;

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
  const Curves *curves; /* in a file that is not a run */
};

static inline bool header_is_run(const Header *header) {
  return !strcmp(header->kind, "run");
}

static inline bool header_is_meanfield(const Header *header) {
  return !strcmp(header->kind, "meanfield");
}

/* The one attribute that a Config cannot hold: N = ∞. */
static inline bool header_has_infinite(const Header *header, int key) {
  return header_is_meanfield(header) && !strcmp(key_name(key), "flavors");
}

/* For qsort and bsearch, on SampleIds or on anything that starts with one. */
int sample_id_compare(const void *a, const void *b);

/* Appends a row to this rank's, for the caller to fill. */
PetscErrorCode result_new_row(Result *result, SampleId id, Row **row);

/* Adds one realization's curves, and its D_est, to `moments`. tau_real and tau_imag may be NULL. */
void result_accumulate(const Result *result, const double *tau_real, const double *tau_imag,
                       const double *x2, Moment *moments);

/* Prints x2 and D_est, from moments that are laid out as the averages. */
PetscErrorCode table_print(const Config *config, const Moment *x2, const Moment *d_est);

MPI_Comm store_communicator(const Store *store);
