#include "results/files.h"

#include "base/units.h"
#include "h5.h"
#include "read.h"
#include "summary.h"

#include <inttypes.h>

static PetscErrorCode print_header(const Reader *reader) {
  const Header *header = &reader->header;
  const Command command = header_is_run(header)         ? COMMAND_RUN
                          : header_is_meanfield(header) ? COMMAND_MEANFIELD
                                                        : COMMAND_VERIFY;
  char text[CONFIG_PATH_SIZE];
  printf("%s: qhl %s\n", reader->path, header->kind);
  for (int key = 0; key < key_count(); key++) {
    key_text(&header->config, key, text, sizeof text);
    const bool infinite = header_has_infinite(header, key);
    if (infinite || key_is_used(key, command))
      printf("  %s = %s\n", key_name(key), infinite ? "inf" : text);
  }
  static const char *const notes[] = {"qhl_version", "libraries", "created", "updated"};
  for (size_t i = 0; i < sizeof notes / sizeof *notes; i++) {
    PetscCall(h5_read_text(reader->file, notes[i], text, sizeof text));
    printf("%s: %s\n", notes[i], text);
  }
  Value ranks = {.type = VALUE_INTEGER};
  PetscCall(h5_read_attribute(reader->file, "ranks", &ranks));
  printf("ranks: %" PRId64 "\ncore time: %s\n", ranks.integer,
         duration_text(header->core_seconds).text);
  if (!header_is_run(header)) return PETSC_SUCCESS;
  int64_t seeds = header->count > 0;
  for (int64_t i = 1; i < header->count; i++)
    seeds += reader->ids[i].seed != reader->ids[i - 1].seed;
  if (seeds > 1) printf("seeds: %" PRId64 ", listed in samples/seed\n", seeds);
  printf("progress: %" PRId64 " of %" PRId64 " realizations\n", header->count,
         header->config.realizations);
  return PETSC_SUCCESS;
}

PetscErrorCode file_print(const char *path) {
  Reader reader;
  Moment *averages;
  PetscCall(reader_open(path, &reader));
  PetscCall(PetscCalloc1(reader.layout.averages.size, &averages));
  PetscCall(reader_merge_averages(&reader, averages));
  PetscCall(error_prefix(print_header(&reader), "cannot read '%s'", path));
  PetscCall(summary_print(&reader.header.config, &reader.layout, averages));
  PetscCall(PetscFree(averages));
  return reader_close(&reader);
}
