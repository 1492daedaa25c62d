/* Reading a result file, on one rank. Any fault is ERR_INPUT, and names the file. */
#pragma once

#include "contents.h"
#include "h5.h"

typedef struct {
  const char *path;
  hid_t file;
  Header header;
  Layout layout;
  SampleId *ids; /* header.count of them */
  Tally tally;
  bool checksummed;
} Reader;

/* Reads the header and the ids, and goes through all the file to refuse any damage. After an error
 * there is nothing to close. */
PetscErrorCode reader_open(const char *path, Reader *reader);

/* Without the search for damage: for a look at the header, or where another rank has searched. */
PetscErrorCode reader_open_unchecked(const char *path, H5Rigour rigour, Reader *reader);

/* That search. Its error says only what is damaged. */
PetscErrorCode reader_find_damage(const Reader *reader);

PetscErrorCode reader_close(Reader *reader);

/* Both arrays are laid out as the averages. An error does not name the file. */
PetscErrorCode reader_read_averages(const Reader *reader, double *means, double *errors);

/* Merges the file's averages into `moments`, which is laid out as they are. */
PetscErrorCode reader_merge_averages(const Reader *reader, Moment *moments);
PetscErrorCode reader_merge_average(const Reader *reader, const Field *average, Moment *moments);

/* Shows each row in turn, in the file's layout, and holds only a few at a time. */
typedef PetscErrorCode RowVisitor(void *context, size_t position, const Row *row);
PetscErrorCode reader_visit_rows(const Reader *reader, RowVisitor *visit, void *context);

/* Gives this rank the rows first..end-1 as if it had just computed them, and with `averages` all
 * the file's moments too. The file may hold more `save` extras than the result. */
PetscErrorCode reader_load(const Reader *reader, size_t first, size_t end, bool averages,
                           Result *result);

/* ERR_INPUT, with the key's value in the file and in `config`, which `other` names. */
PetscErrorCode reader_refuse_key(const Reader *reader, const Config *config, const char *other,
                                 int key);

/* ERR_INPUT unless the file is a run with the physics of `config`. */
PetscErrorCode reader_check_physics(const Reader *reader, const Config *config, const char *other);

/* A mixture is labelled with the coarser of two accuracies. True if they differ. */
bool config_take_coarser(Config *config, const Config *other);
#define MIXED_ACCURACY                                                                             \
  "samples of different tolerance or precision are mixed; the result records the coarser"
