#include "results/files.h"

#include "base/units.h"
#include "h5.h"
#include "read.h"

#include <inttypes.h>

static PetscErrorCode print_header(const Source *source) {
  const Header *header = &source->header;
  const Command command = header_is_run(header)         ? COMMAND_RUN
                          : header_is_meanfield(header) ? COMMAND_MEANFIELD
                                                        : COMMAND_VERIFY;
  char text[CONFIG_PATH_SIZE];
  printf("%s: qhl %s\n", source->path, header->kind);
  for (int key = 0; key < key_count(); key++) {
    key_text(&header->config, key, text, sizeof text);
    const bool infinite = header_has_infinite(header, key);
    if (infinite || key_is_used(key, command))
      printf("  %s = %s\n", key_name(key), infinite ? "inf" : text);
  }
  static const char *const notes[] = {"qhl_version", "libraries", "created", "updated"};
  for (size_t i = 0; i < sizeof notes / sizeof *notes; i++) {
    PetscCall(h5_read_text(source->file, notes[i], text, sizeof text));
    printf("%s: %s\n", notes[i], text);
  }
  Value ranks = {.type = VALUE_INTEGER};
  PetscCall(h5_read_attribute(source->file, "ranks", &ranks));
  printf("ranks: %" PRId64 "\ncore time: %s\n", ranks.integer,
         duration_text(header->core_seconds).text);
  if (!header_is_run(header)) return PETSC_SUCCESS;
  int64_t seeds = header->count > 0;
  for (int64_t i = 1; i < header->count; i++)
    seeds += source->ids[i].seed != source->ids[i - 1].seed;
  if (seeds > 1) printf("seeds: %" PRId64 ", listed in samples/seed\n", seeds);
  printf("progress: %" PRId64 " of %" PRId64 " realizations\n", header->count,
         header->config.realizations);
  return PETSC_SUCCESS;
}

PetscErrorCode file_print(const char *path) {
  Source source;
  Moment *x2, *d_est;
  PetscCall(source_open(path, &source));
  const Field *fields = source.layout.averages;
  PetscCall(PetscCalloc2(fields[AVERAGE_X2].size, &x2, fields[AVERAGE_D_EST].size, &d_est));
  PetscCall(source_merge_average(&source, AVERAGE_X2, x2));
  PetscCall(source_merge_average(&source, AVERAGE_D_EST, d_est));
  PetscCall(error_prefix(print_header(&source), "cannot read '%s'", path));
  PetscCall(table_print(&source.header.config, x2, d_est));
  PetscCall(PetscFree2(x2, d_est));
  return source_close(&source);
}
