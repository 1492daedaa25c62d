#include "read.h"

#include "h5.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <sys/stat.h>
#include <unistd.h>

static PetscErrorCode about(const Source *source, PetscErrorCode code) {
  PetscCheck(!code, PETSC_COMM_SELF, ERR_INPUT, "cannot read '%s': %s", source->path,
             error_message());
  return PETSC_SUCCESS;
}

static PetscErrorCode open_file(Source *source) {
  struct stat entry;
  PetscCheck(!access(source->path, R_OK) && !stat(source->path, &entry), PETSC_COMM_SELF, ERR_INPUT,
             "%s", strerror(errno));
  h5_quiet();
  PetscCheck(S_ISREG(entry.st_mode) && H5Fis_hdf5(source->path) != 0, PETSC_COMM_SELF, ERR_INPUT,
             "it is not a qhl result, nor an HDF5 file at all");
  source->file = H5Fopen(source->path, H5F_ACC_RDONLY, H5P_DEFAULT);
  if (source->file >= 0) return PETSC_SUCCESS;
  const char *reason = h5_reason();
  PetscCheck(strstr(reason, "LOCKING"), PETSC_COMM_SELF, ERR_INPUT,
             "it is truncated or damaged, as by an unfinished copy (%s)", reason);
  SETERRQ(PETSC_COMM_SELF, ERR_INPUT, "%s", reason);
}

static PetscErrorCode read_header(hid_t file, Header *header) {
  Value value = {.type = VALUE_TEXT};
  PetscCheck(!h5_read_attribute(file, "format", &value) && !strcmp(value.text, "qhl"),
             PETSC_COMM_SELF, ERR_INPUT, "it is an HDF5 file, but not a qhl result");
  value.type = VALUE_INTEGER;
  PetscCall(h5_read_attribute(file, "format_version", &value));
  PetscCheck(value.integer <= FORMAT_VERSION, PETSC_COMM_SELF, ERR_INPUT,
             "it has format version %" PRId64 ", and this qhl reads up to %d; use a newer qhl",
             value.integer, FORMAT_VERSION);
  PetscCall(h5_read_text(file, "kind", header->kind, NOTE_SIZE));
  PetscCall(h5_read_text(file, "created", header->created, NOTE_SIZE));
  value.type = VALUE_REAL;
  PetscCall(h5_read_attribute(file, "core_seconds", &value));
  header->core_seconds = value.real;

  header->config = config_defaults();
  for (int key = 0; key < key_count(); key++) {
    if (header_has_infinite(header, key)) continue;
    key_get(&header->config, key, &value);
    PetscCall(h5_read_attribute(file, key_name(key), &value));
    PetscCall(key_set(&header->config, key, &value));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode read_ids(Source *source) {
  size_t count;
  uint64_t *seeds;
  int64_t *indices;
  PetscCall(h5_read_length(source->file, "samples/index", &count));
  PetscCall(PetscMalloc2(count, &seeds, count, &indices));
  Field field = {"samples/index", .rank = 1, .shape = {count}};
  PetscCall(h5_read_rows(source->file, &field, H5T_NATIVE_INT64, 0, count, indices));
  field.name = "samples/seed";
  PetscCall(h5_read_rows(source->file, &field, H5T_NATIVE_UINT64, 0, count, seeds));
  PetscCall(PetscMalloc1(count, &source->ids));
  for (size_t i = 0; i < count; i++) source->ids[i] = (SampleId){seeds[i], indices[i]};
  source->header.count = (int64_t)count;
  double drift; /* one row shows whether the samples were written */
  field = layout_with_rows(source->layout.samples[SAMPLE_C1_DRIFT], count);
  PetscCall(h5_read_rows(source->file, &field, H5T_NATIVE_DOUBLE, 0, count > 0, &drift));
  return PetscFree2(seeds, indices);
}

PetscErrorCode source_open(const char *path, Source *source) {
  *source = (Source){.path = path};
  PetscCall(about(source, open_file(source)));
  PetscCall(about(source, read_header(source->file, &source->header)));
  source->layout = layout_of(&source->header.config);
  return header_is_run(&source->header) ? about(source, read_ids(source)) : PETSC_SUCCESS;
}

PetscErrorCode source_close(Source *source) {
  H5_CALL(H5Fclose(source->file));
  return PetscFree(source->ids);
}

static PetscErrorCode merge_average(const Source *source, Field field, Moment *moments) {
  const double count = header_is_run(&source->header) ? source->header.count : 1;
  char name[NOTE_SIZE];
  double *means, *errors;
  PetscCall(PetscMalloc2(field.size, &means, field.size, &errors));
  PetscCall(h5_read_rows(source->file, &field, H5T_NATIVE_DOUBLE, 0, field.shape[0], means));
  snprintf(name, sizeof name, "%s_err", field.name);
  field.name = name;
  PetscCall(h5_read_rows(source->file, &field, H5T_NATIVE_DOUBLE, 0, field.shape[0], errors));
  for (size_t i = 0; i < field.size; i++) {
    const Moment stored = moment_from_error(count, means[i], errors[i]);
    PetscCheck(isfinite(stored.mean + stored.m2), PETSC_COMM_SELF, ERR_INPUT,
               "it is damaged: an average is not a number");
    moment_merge(&moments[i], stored);
  }
  return PetscFree2(means, errors);
}

PetscErrorCode source_merge_average(const Source *source, int field, Moment *moments) {
  return about(source, merge_average(source, source->layout.averages[field], moments));
}

static PetscErrorCode load_field(const Source *source, const Field *field, size_t first,
                                 size_t count, Row **rows) {
  enum { BUFFER_BYTES = 4 << 20 };
  const Field stored = layout_with_rows(*field, source->header.count);
  const size_t room = PetscMin(count, BUFFER_BYTES / (field->size * sizeof(double)) + 1);
  double *buffer;
  PetscCall(PetscMalloc1(room * field->size, &buffer));
  for (size_t done = 0; done < count; done += room) {
    const size_t some = PetscMin(room, count - done);
    PetscCall(h5_read_rows(source->file, &stored, H5T_NATIVE_DOUBLE, first + done, some, buffer));
    for (size_t i = 0; i < some; i++)
      PetscCall(PetscArraycpy(rows[done + i]->values + field->offset, buffer + i * field->size,
                              field->size));
  }
  return PetscFree(buffer);
}

PetscErrorCode source_load(const Source *source, size_t first, size_t end, bool averages,
                           Result *result) {
  const size_t before = result->row_count;
  Row *row;
  for (size_t i = first; i < end; i++) PetscCall(result_new_row(result, source->ids[i], &row));
  for (const Field *f = result->layout.samples; f < result->layout.samples + SAMPLE_COUNT; f++)
    if (f->size > 0 && end > first)
      PetscCall(about(source, load_field(source, f, first, end - first, result->rows + before)));
  for (int f = 0; averages && f < AVERAGE_COUNT; f++)
    PetscCall(source_merge_average(source, f, result->pending + result->layout.averages[f].offset));
  return PETSC_SUCCESS;
}

PetscErrorCode source_refuse_key(const Source *source, const Config *config, const char *other,
                                 int key) {
  char stored[NOTE_SIZE], wanted[NOTE_SIZE];
  key_text(&source->header.config, key, stored, sizeof stored);
  key_text(config, key, wanted, sizeof wanted);
  SETERRQ(PETSC_COMM_SELF, ERR_INPUT, "'%s' has %s = %s, but %s has %s = %s", source->path,
          key_name(key), stored, other, key_name(key), wanted);
}

PetscErrorCode source_check_physics(const Source *source, const Config *config, const char *other) {
  PetscCheck(header_is_run(&source->header), PETSC_COMM_SELF, ERR_INPUT,
             "'%s' was written by qhl %s, and holds no Monte Carlo samples", source->path,
             source->header.kind);
  const int key = key_of_different_physics(&source->header.config, config);
  return key < 0 ? PETSC_SUCCESS : source_refuse_key(source, config, other, key);
}

bool config_take_coarser(Config *config, const Config *other) {
  const bool mixed = config->tolerance != other->tolerance || config->precision != other->precision;
  config->tolerance = fmax(config->tolerance, other->tolerance);
  if (other->precision == PRECISION_SINGLE)
    config->precision = PRECISION_SINGLE, config->method = METHOD_FAST;
  return mixed;
}
