#include "results/files.h"

#include "base/error.h"
#include "read.h"
#include "results/store.h"

#include <inttypes.h>
#include <sys/stat.h>

typedef struct {
  SampleId id;
  int file;
} Provenance;

static PetscErrorCode refuse_repeats(Provenance *all, size_t count, char *const paths[]) {
  if (count > 0) qsort(all, count, sizeof *all, sample_id_compare);
  for (size_t i = 1; i < count; i++)
    PetscCheck(sample_id_compare(&all[i - 1], &all[i]), PETSC_COMM_SELF, ERR_INPUT,
               "realization %" PRId64 " of seed %" PRIu64
               " is in both '%s' and '%s'; give each job "
               "its own first_realization or seed",
               all[i].id.index, all[i].id.seed, paths[all[i - 1].file], paths[all[i].file]);
  return PETSC_SUCCESS;
}

static bool is_same_file(const char *one, const char *other) {
  struct stat a, b;
  return !stat(one, &a) && !stat(other, &b) && a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

/* Checks that the files belong together, and finds the parameters of their union. */
static PetscErrorCode survey(const char *output, int count, char *const paths[], Config *config) {
  char first_name[CONFIG_PATH_SIZE];
  Provenance *all = NULL;
  size_t total = 0;
  bool mixed = false;
  unsigned any_extras = 0, replaced_extras = 0;
  snprintf(first_name, sizeof first_name, "'%s'", paths[0]);
  for (int file = 0; file < count; file++) {
    Reader reader;
    PetscCall(reader_open(paths[file], &reader));
    const Header *header = &reader.header;
    if (file == 0) *config = header->config;
    PetscCall(reader_check_physics(&reader, config, first_name));
    mixed |= config_take_coarser(config, &header->config);
    any_extras |= header->config.save;
    if (is_same_file(output, paths[file])) replaced_extras = header->config.save;
    config->save &= header->config.save;
    if (header->count < header->config.realizations)
      warn("'%s' is unfinished, with %" PRId64 " of %" PRId64 " realizations", paths[file],
           header->count, header->config.realizations);
    PetscCall(PetscRealloc((total + header->count + 1) * sizeof *all, &all));
    for (int64_t i = 0; i < header->count; i++) all[total++] = (Provenance){reader.ids[i], file};
    PetscCall(reader_close(&reader));
  }
  PetscCall(refuse_repeats(all, total, paths));
  PetscCheck(
      !(replaced_extras & ~config->save), PETSC_COMM_SELF, ERR_INPUT,
      "'%s' has `save` extras that other files lack, and would lose them; choose another --output",
      output);
  if (mixed) warn(MIXED_ACCURACY);
  if (any_extras != config->save) warn("only the `save` extras that all files have are kept");
  return PetscFree(all);
}

static PetscErrorCode merge_into(Store *store, const Config *wanted, int count,
                                 char *const paths[]) {
  PetscCheck(wanted->overwrite || !store_found_file(store), PETSC_COMM_SELF, ERR_INPUT,
             "'%s' exists; choose another --output, or replace it with --overwrite",
             wanted->output);
  Config config = {0};
  PetscCall(survey(wanted->output, count, paths, &config));
  memcpy(config.output, wanted->output, sizeof config.output);
  config.overwrite = wanted->overwrite;

  Result *result;
  double core_seconds = 0;
  PetscCall(result_create(PETSC_COMM_SELF, &config, &result));
  for (int file = 0; file < count; file++) {
    Reader reader;
    PetscCall(reader_open(paths[file], &reader));
    PetscCall(reader_check_physics(&reader, &config, "the merge")); /* a job may have replaced it */
    PetscCall(reader_load(&reader, 0, reader.header.count, true, result));
    core_seconds += reader.header.core_seconds;
    PetscCall(reader_close(&reader));
  }
  PetscCall(result_reduce(result, core_seconds));
  Header *header = &result->header;
  PetscCheck(header->count > 0, PETSC_COMM_SELF, ERR_INPUT, "the files hold no realizations");
  header->config.realizations = header->count;
  header->config.seed = result->ids[0].seed;
  header->config.first_realization = result->ids[0].index;
  PetscCall(store_save(store, result));
  printf("merged %" PRId64 " realizations from %d files into %s\n", header->count, count,
         config.output);
  PetscCall(result_print_table(result));
  return result_destroy(&result);
}

PetscErrorCode files_merge(const char *output, bool overwrite, int count, char *const paths[]) {
  Config wanted = {.overwrite = overwrite};
  PetscCheck(*output && strlen(output) < sizeof wanted.output, PETSC_COMM_SELF, ERR_INPUT,
             "--output must be a path of 1 to %zu bytes", sizeof wanted.output - 1);
  snprintf(wanted.output, sizeof wanted.output, "%s", output);
  Store *store;
  PetscCall(store_open(PETSC_COMM_SELF, &wanted, &store));
  const PetscErrorCode code = merge_into(store, &wanted, count, paths);
  PetscCall(store_close(&store));
  return code;
}
