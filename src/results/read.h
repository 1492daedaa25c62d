/* Reading a result file, on one rank. Any fault is ERR_INPUT, and names the file. */
#pragma once

#include "contents.h"

#include <hdf5.h>

typedef struct {
  const char *path;
  hid_t file;
  Header header;
  Layout layout;
  SampleId *ids; /* header.count of them */
} Source;

/* Reads the header and the ids. */
PetscErrorCode source_open(const char *path, Source *source);
PetscErrorCode source_close(Source *source);

/* Merges the file's average of one field into `moments`, which has that field's size. */
PetscErrorCode source_merge_average(const Source *source, int field, Moment *moments);

/* Gives this rank the rows first..end-1 as if it had just computed them, and with `averages` all
 * the file's moments too. The file may hold more `save` extras than the result. */
PetscErrorCode source_load(const Source *source, size_t first, size_t end, bool averages,
                           Result *result);

/* ERR_INPUT, with the key's value in the source and in `config`, which `other` names. */
PetscErrorCode source_refuse_key(const Source *source, const Config *config, const char *other,
                                 int key);

/* ERR_INPUT unless the source is a run with the physics of `config`. */
PetscErrorCode source_check_physics(const Source *source, const Config *config, const char *other);

/* A mixture is labelled with the coarser of two accuracies. True if they differ. */
bool config_take_coarser(Config *config, const Config *other);
#define MIXED_ACCURACY                                                                             \
  "samples of different tolerance or precision are mixed; the result records the coarser"
