/* Result files that are not Monte Carlo averages, and have no samples. */
#pragma once

#include "results/store.h"

/* A float64 dataset. A table of rank 1 whose axis is its own name is a dimension scale. */
typedef struct {
  const char *name; /* may lie in a group: "continuum/q" */
  const char *description;
  int rank;            /* 0, 1 or 2 */
  const char *axes[2]; /* "time", "n", or the name of an earlier table */
  size_t shape[2];
  const double *data;
} Table;

typedef struct {
  const char *kind; /* the root attribute: "meanfield" or "verify" */
  /* With these, the file has all the averages of a run, D_est included, with zero errors. */
  const double *tau_real; /* [time][n], or NULL */
  const double *tau_imag; /* [time][n], or NULL for zeros */
  const double *x2;       /* [time], or NULL */
  const Table *tables;
  int table_count;
  double core_seconds;
} Curves;

/* Collective; rank 0's curves are written. The caller has checked store_found_file(). */
PetscErrorCode store_save_curves(Store *store, const Config *config, const Curves *curves);

/* Prints the same short table as result_print_table(), without errors, on rank 0. */
PetscErrorCode curves_print_table(const Config *config, const double *x2);
