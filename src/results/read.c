#include "read.h"

#include "h5.h"
#include "measure/measure.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <sys/stat.h>
#include <unistd.h>

static PetscErrorCode about(const Reader *reader, PetscErrorCode code) {
  PetscCheck(!code, PETSC_COMM_SELF, ERR_INPUT, "cannot read '%s': %s", reader->path,
             error_message());
  return PETSC_SUCCESS;
}

static PetscErrorCode open_file(Reader *reader) {
  struct stat entry;
  PetscCheck(!access(reader->path, R_OK) && !stat(reader->path, &entry), PETSC_COMM_SELF, ERR_INPUT,
             "%s", strerror(errno));
  h5_quiet();
  PetscCheck(S_ISREG(entry.st_mode) && H5Fis_hdf5(reader->path) != 0, PETSC_COMM_SELF, ERR_INPUT,
             "it is not a qhl result, nor an HDF5 file at all");
  reader->file = H5Fopen(reader->path, H5F_ACC_RDONLY, H5P_DEFAULT);
  if (reader->file >= 0) return PETSC_SUCCESS;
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
  PetscCheck(value.integer <= NEWEST_FORMAT, PETSC_COMM_SELF, ERR_INPUT,
             "it has format version %" PRId64 ", and this qhl reads up to %d; use a newer qhl",
             value.integer, NEWEST_FORMAT);
  PetscCall(h5_read_text(file, "kind", header->kind, NOTE_SIZE));
  PetscCall(h5_read_text(file, "created", header->created, NOTE_SIZE));
  value.type = VALUE_REAL;
  PetscCall(h5_read_attribute(file, "core_seconds", &value));
  header->core_seconds = value.real;

  header->config = config_defaults();
  for (int key = 0; key < key_count(); key++) {
    if (header_has_infinite(header, key)) continue;
    if (!key_is_essential(key) && H5Aexists(file, key_name(key)) == 0) continue;
    key_get(&header->config, key, &value);
    PetscCall(h5_read_attribute(file, key_name(key), &value));
    PetscCall(key_set(&header->config, key, &value));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode read_ids(Reader *reader) {
  size_t count;
  uint64_t *seeds;
  int64_t *indices;
  PetscCall(h5_read_length(reader->file, "samples/index", &count));
  PetscCall(PetscMalloc2(count, &seeds, count, &indices));
  Field field = {"samples/index", .rank = 1, .shape = {count}};
  PetscCall(h5_read_rows(reader->file, &field, H5T_NATIVE_INT64, 0, count, indices));
  field.name = "samples/seed";
  PetscCall(h5_read_rows(reader->file, &field, H5T_NATIVE_UINT64, 0, count, seeds));
  PetscCall(PetscMalloc1(count, &reader->ids));
  for (size_t i = 0; i < count; i++) reader->ids[i] = (SampleId){seeds[i], indices[i]};
  reader->header.count = (int64_t)count;
  double drift; /* one row shows whether the samples were written */
  field = field_with_rows(*fields_find(&reader->layout.samples, "samples/c1_drift"), count);
  PetscCall(h5_read_rows(reader->file, &field, H5T_NATIVE_DOUBLE, 0, count > 0, &drift));
  return PetscFree2(seeds, indices);
}

PetscErrorCode reader_open(const char *path, Reader *reader) {
  *reader = (Reader){.path = path};
  PetscCall(about(reader, open_file(reader)));
  PetscCall(about(reader, read_header(reader->file, &reader->header)));
  reader->layout = layout_of(&reader->header.config);
  return header_is_run(&reader->header) ? about(reader, read_ids(reader)) : PETSC_SUCCESS;
}

PetscErrorCode reader_close(Reader *reader) {
  H5_CALL(H5Fclose(reader->file));
  return PetscFree(reader->ids);
}

static PetscErrorCode read_average(const Reader *reader, Field field, double *means,
                                   double *errors) {
  char name[NOTE_SIZE];
  PetscCall(h5_read_rows(reader->file, &field, H5T_NATIVE_DOUBLE, 0, field.shape[0], means));
  snprintf(name, sizeof name, "%s_err", field.name);
  field.name = name;
  PetscCall(h5_read_rows(reader->file, &field, H5T_NATIVE_DOUBLE, 0, field.shape[0], errors));
  for (size_t i = 0; i < field.size; i++)
    PetscCheck(isfinite(means[i]) && (reader->header.count < 2 || isfinite(errors[i])),
               PETSC_COMM_SELF, ERR_INPUT, "it is damaged: an average is not a number");
  return PETSC_SUCCESS;
}

PetscErrorCode reader_read_averages(const Reader *reader, double *means, double *errors) {
  const Fields *averages = &reader->layout.averages;
  for (const Field *f = averages->fields; f < averages->fields + averages->count; f++)
    PetscCall(about(reader, read_average(reader, *f, means + f->offset, errors + f->offset)));
  return PETSC_SUCCESS;
}

PetscErrorCode reader_merge_averages(const Reader *reader, Moment *moments) {
  const double count = header_is_run(&reader->header) ? reader->header.count : 1;
  const size_t size = reader->layout.averages.size;
  double *means, *errors;
  PetscCall(PetscMalloc2(size, &means, size, &errors));
  PetscCall(reader_read_averages(reader, means, errors));
  for (size_t i = 0; i < size; i++)
    moment_merge(&moments[i], moment_from_error(count, means[i], errors[i]));
  return PetscFree2(means, errors);
}

static PetscErrorCode load_field(const Reader *reader, const Field *field, size_t first,
                                 size_t count, Row **rows) {
  enum { BUFFER_BYTES = 4 << 20 };
  const Field stored = field_with_rows(*field, reader->header.count);
  const size_t room = PetscMin(count, BUFFER_BYTES / (field->size * sizeof(double)) + 1);
  double *buffer;
  PetscCall(PetscMalloc1(room * field->size, &buffer));
  for (size_t done = 0; done < count; done += room) {
    const size_t some = PetscMin(room, count - done);
    PetscCall(h5_read_rows(reader->file, &stored, H5T_NATIVE_DOUBLE, first + done, some, buffer));
    for (size_t i = 0; i < some; i++)
      PetscCall(PetscArraycpy(rows[done + i]->values + field->offset, buffer + i * field->size,
                              field->size));
  }
  return PetscFree(buffer);
}

PetscErrorCode reader_load(const Reader *reader, size_t first, size_t end, bool averages,
                           Result *result) {
  const size_t before = result->row_count;
  Row *row;
  for (size_t i = first; i < end; i++) PetscCall(result_new_row(result, reader->ids[i], &row));
  const Fields *samples = &result->layout.samples;
  for (const Field *f = samples->fields; f < samples->fields + samples->count; f++)
    if (f->size > 0 && end > first)
      PetscCall(about(reader, load_field(reader, f, first, end - first, result->rows + before)));
  return averages ? reader_merge_averages(reader, result->pending) : PETSC_SUCCESS;
}

PetscErrorCode reader_refuse_key(const Reader *reader, const Config *config, const char *other,
                                 int key) {
  char stored[NOTE_SIZE], wanted[NOTE_SIZE];
  key_text(&reader->header.config, key, stored, sizeof stored);
  key_text(config, key, wanted, sizeof wanted);
  SETERRQ(PETSC_COMM_SELF, ERR_INPUT, "'%s' has %s = %s, but %s has %s = %s", reader->path,
          key_name(key), stored, other, key_name(key), wanted);
}

PetscErrorCode reader_check_physics(const Reader *reader, const Config *config, const char *other) {
  PetscCheck(header_is_run(&reader->header), PETSC_COMM_SELF, ERR_INPUT,
             "'%s' was written by qhl %s, and holds no Monte Carlo samples", reader->path,
             reader->header.kind);
  const int key = key_of_different_physics(&reader->header.config, config);
  return key < 0 ? PETSC_SUCCESS : reader_refuse_key(reader, config, other, key);
}

bool config_take_coarser(Config *config, const Config *other) {
  const bool mixed = config->tolerance != other->tolerance || config->precision != other->precision;
  config->tolerance = fmax(config->tolerance, other->tolerance);
  if (other->precision == PRECISION_SINGLE)
    config->precision = PRECISION_SINGLE, config->method = other->method;
  return mixed;
}
