/* What a result holds, and where: one description for memory, the writer and the reader.
 * docs/format.md says the same in words. */
#pragma once

#include "config/config.h"

enum { FORMAT_VERSION = 1, MOST_AXES = 4 };

/* A dataset, and its place among the averages or within a row of samples. */
typedef struct {
  const char *name, *description;
  int rank;
  const char *axes[MOST_AXES]; /* the datasets that label them */
  size_t shape[MOST_AXES];
  size_t offset, size;
} Field;

enum { AVERAGE_TAU_REAL, AVERAGE_TAU_IMAG, AVERAGE_X2, AVERAGE_D_EST, AVERAGE_COUNT };
enum {
  SAMPLE_X2,
  SAMPLE_C0_DRIFT,
  SAMPLE_C1_DRIFT,
  SAMPLE_TAU_REAL,
  SAMPLE_TAU_IMAG,
  SAMPLE_V_REAL,
  SAMPLE_V_IMAG,
  SAMPLE_COUNT
};

typedef struct {
  Field averages[AVERAGE_COUNT]; /* each has a twin NAME_err */
  Field samples[SAMPLE_COUNT];   /* the name is NULL if not saved; shape[0] is 1, for one row */
  size_t average_size, row_size;
} Layout;

Layout layout_of(const Config *config);

/* The dataset of that field in a file with `rows` samples. */
Field layout_with_rows(Field field, size_t rows);
