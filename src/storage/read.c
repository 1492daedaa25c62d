#include "read.h"

#include "access.h"
#include "checksum.h"
#include "consistency.h"
#include "measure/measure.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <sys/stat.h>
#include <unistd.h>

#define REMEDY "; copy it again, or keep its sound samples with qhl merge --salvage"

static PetscErrorCode about(const Reader *reader, PetscErrorCode code) {
  PetscCheck(!code, PETSC_COMM_SELF, ERR_INPUT, "cannot read '%s': %s", reader->path,
             error_message());
  return PETSC_SUCCESS;
}

static PetscErrorCode open_file(Reader *reader, H5Rigour rigour) {
  struct stat entry;
  PetscCheck(!access(reader->path, R_OK) && !stat(reader->path, &entry), PETSC_COMM_SELF, ERR_INPUT,
             "%s", strerror(errno));
  PetscCheck(S_ISREG(entry.st_mode), PETSC_COMM_SELF, ERR_INPUT,
             "it is not a qhl result, nor a file");
  PetscCheck(!access_is_held(reader->path), PETSC_COMM_SELF, ERR_INPUT, "it " HELD_ELSEWHERE);
  reader->file = h5_open(reader->path, rigour);
  if (reader->file >= 0) return PETSC_SUCCESS;
  const char *reason = h5_reason();
  PetscCheck(!strstr(reason, "LOCKING"), PETSC_COMM_SELF, ERR_INPUT, "%s", reason);
  PetscCheck(H5Fis_hdf5(reader->path) != 0, PETSC_COMM_SELF, ERR_INPUT,
             "it is not a qhl result, nor an HDF5 file at all");
  SETERRQ(PETSC_COMM_SELF, ERR_INPUT, "it is truncated or damaged, as by an unfinished copy (%s)%s",
          reason, rigour == H5_STRICTLY ? REMEDY : "");
}

static PetscErrorCode read_header(hid_t file, Header *header) {
  Value value = {.type = VALUE_TEXT};
  if (H5Aexists(file, "format") != 0) PetscCall(h5_read_attribute(file, "format", &value));
  PetscCheck(!strcmp(value.text, "qhl"), PETSC_COMM_SELF, ERR_INPUT,
             "it is an HDF5 file, but not a qhl result");
  value.type = VALUE_INTEGER;
  PetscCall(h5_read_attribute(file, "format_version", &value));
  PetscCheck(value.integer <= NEWEST_FORMAT, PETSC_COMM_SELF, ERR_INPUT,
             "it has format version %" PRId64 ", and this qhl reads up to %d; use a newer qhl",
             value.integer, NEWEST_FORMAT);
  PetscCall(h5_read_text(file, "kind", header->kind, NOTE_SIZE));
  PetscCheck(header_is_run(header) || header_is_meanfield(header) ||
                 !strcmp(header->kind, "verify"),
             PETSC_COMM_SELF, ERR_INPUT, "it is of the unknown kind '%s'", header->kind);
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

static PetscErrorCode read_front(Reader *reader, H5Rigour rigour) {
  size_t count;
  PetscCall(open_file(reader, rigour));
  PetscCall(read_header(reader->file, &reader->header));
  reader->layout = layout_of(&reader->header.config);
  const htri_t checksummed = H5Lexists(reader->file, CHECKSUM_GROUP, H5P_DEFAULT);
  PetscCheck(checksummed >= 0, PETSC_COMM_SELF, ERR_INPUT, "its list of datasets is damaged");
  reader->checksummed = checksummed;
  if (!header_is_run(&reader->header)) return PETSC_SUCCESS;
  PetscCall(ids_read(reader->file, "samples", &reader->ids, &count));
  reader->header.count = (int64_t)count;
  return tally_read(reader->file, reader->header.count, &reader->tally);
}

static PetscErrorCode close_on_error(Reader *reader, PetscErrorCode code) {
  if (code) PetscCall(reader_close(reader));
  return about(reader, code);
}

PetscErrorCode reader_open_unchecked(const char *path, H5Rigour rigour, Reader *reader) {
  *reader = (Reader){.path = path, .file = H5I_INVALID_HID};
  return close_on_error(reader, read_front(reader, rigour));
}

PetscErrorCode reader_find_damage(const Reader *reader) {
  return reader->checksummed ? checksums_verify(reader->file) : consistency_check(reader);
}

static PetscErrorCode refuse_damage(const Reader *reader) {
  PetscCheck(!reader_find_damage(reader), PETSC_COMM_SELF, ERR_INPUT, "it is damaged: %s%s",
             error_message(), header_is_run(&reader->header) ? REMEDY : "");
  return PETSC_SUCCESS;
}

PetscErrorCode reader_open(const char *path, Reader *reader) {
  PetscCall(reader_open_unchecked(path, H5_STRICTLY, reader));
  return close_on_error(reader, refuse_damage(reader));
}

PetscErrorCode reader_close(Reader *reader) {
  if (reader->file >= 0) H5Fclose(reader->file); /* it was only read, so nothing is at stake */
  PetscCall(PetscFree(reader->tally.ahead));
  return PetscFree(reader->ids);
}

static int64_t count_of(const Reader *reader, const Field *average) {
  if (!header_is_run(&reader->header)) return 1;
  return tally_count(&reader->tally, &reader->layout, average, reader->header.count);
}

static PetscErrorCode read_average(const Reader *reader, const Field *average, double *means,
                                   double *errors) {
  const ErrorName name = error_name_of(average);
  const int64_t count = count_of(reader, average);
  Field twin = *average;
  twin.name = name.text;
  PetscCall(h5_read_rows(reader->file, average, H5T_NATIVE_DOUBLE, 0, twin.shape[0], means));
  PetscCall(h5_read_rows(reader->file, &twin, H5T_NATIVE_DOUBLE, 0, twin.shape[0], errors));
  for (size_t i = 0; i < average->size && count > 0; i++)
    PetscCheck(isfinite(means[i]) && (count < 2 || isfinite(errors[i])), PETSC_COMM_SELF, ERR_INPUT,
               "'%s' or its error is not a number", average->name);
  return PETSC_SUCCESS;
}

PetscErrorCode reader_read_averages(const Reader *reader, double *means, double *errors) {
  const Fields *averages = &reader->layout.averages;
  for (const Field *f = averages->fields; f < averages->fields + averages->count; f++)
    PetscCall(read_average(reader, f, means + f->offset, errors + f->offset));
  return PETSC_SUCCESS;
}

PetscErrorCode reader_merge_average(const Reader *reader, const Field *average, Moment *moments) {
  const double count = count_of(reader, average);
  double *means, *errors;
  PetscCall(PetscMalloc2(average->size, &means, average->size, &errors));
  PetscCall(about(reader, read_average(reader, average, means, errors)));
  for (size_t i = 0; i < average->size; i++)
    moment_merge(&moments[average->offset + i], moment_from_error(count, means[i], errors[i]));
  return PetscFree2(means, errors);
}

PetscErrorCode reader_merge_averages(const Reader *reader, Moment *moments) {
  for (int f = 0; f < reader->layout.averages.count; f++)
    PetscCall(reader_merge_average(reader, &reader->layout.averages.fields[f], moments));
  return PETSC_SUCCESS;
}

enum { BUFFER_BYTES = 4 << 20 };

static PetscErrorCode load_field(const Reader *reader, const Field *field, size_t first,
                                 size_t count, Row **rows) {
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

static PetscErrorCode load_fields(const Reader *reader, const Fields *fields, size_t first,
                                  size_t count, Row **rows) {
  for (const Field *f = fields->fields; f < fields->fields + fields->count; f++)
    if (f->size > 0 && count > 0) PetscCall(load_field(reader, f, first, count, rows));
  return PETSC_SUCCESS;
}

PetscErrorCode reader_load(const Reader *reader, size_t first, size_t end, bool averages,
                           Result *result) {
  const size_t before = result->row_count;
  Row *row;
  for (size_t i = first; i < end; i++) PetscCall(result_new_row(result, reader->ids[i], &row));
  if (end > first)
    PetscCall(about(reader, load_fields(reader, &result->layout.samples, first, end - first,
                                        result->rows + before)));
  PetscCall(tally_add(&result->tally, &reader->tally));
  return averages ? reader_merge_averages(reader, result->pending) : PETSC_SUCCESS;
}

PetscErrorCode reader_visit_rows(const Reader *reader, RowVisitor *visit, void *context) {
  const size_t count = reader->header.count;
  const size_t width = sizeof(Row) + reader->layout.samples.size * sizeof(double);
  const size_t room = PetscMin(count, BUFFER_BYTES / width + 1);
  char *buffer;
  Row **rows;
  PetscCall(PetscMalloc2(room * width, &buffer, room, &rows));
  for (size_t i = 0; i < room; i++) rows[i] = (Row *)(buffer + i * width);
  PetscErrorCode code = PETSC_SUCCESS;
  for (size_t done = 0; done < count && !code; done += room) {
    const size_t some = PetscMin(room, count - done);
    code = load_fields(reader, &reader->layout.samples, done, some, rows);
    for (size_t i = 0; i < some && !code; i++) {
      rows[i]->id = reader->ids[done + i];
      code = visit(context, done + i, rows[i]);
    }
  }
  PetscCall(PetscFree2(buffer, rows));
  return code;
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
