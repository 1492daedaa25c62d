#include "write.h"

#include "base/version.h"
#include "config/times.h"
#include "h5.h"
#include "model/torus.h"

#include <fftw3.h>
#include <math.h>
#include <slepcsys.h>
#include <time.h>

static PetscErrorCode write_parameters(hid_t file, const Header *header) {
  PetscCall(h5_write_text(file, "format", "qhl"));
  PetscCall(h5_write_attribute(file, "format_version",
                               &(Value){VALUE_INTEGER, .integer = FORMAT_VERSION}));
  PetscCall(h5_write_text(file, "kind", header->kind));
  for (int key = 0; key < key_count(); key++) {
    Value value;
    key_get(&header->config, key, &value);
    if (header_has_infinite(header, key)) value = (Value){VALUE_REAL, .real = INFINITY};
    PetscCall(h5_write_attribute(file, key_name(key), &value));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode write_provenance(hid_t file, const Result *result) {
  char now[NOTE_SIZE], mpi[MPI_MAX_LIBRARY_VERSION_STRING], libraries[2 * NOTE_SIZE], *options;
  const time_t seconds = time(NULL);
  strftime(now, sizeof now, "%Y-%m-%dT%H:%M:%SZ", gmtime(&seconds));
  int length;
  PetscCallMPI(MPI_Get_library_version(mpi, &length));
  snprintf(libraries, sizeof libraries, "PETSc %d.%d.%d, SLEPc %d.%d.%d, HDF5 %d.%d.%d, %s, %.*s",
           PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, PETSC_VERSION_SUBMINOR, SLEPC_VERSION_MAJOR,
           SLEPC_VERSION_MINOR, SLEPC_VERSION_SUBMINOR, H5_VERS_MAJOR, H5_VERS_MINOR,
           H5_VERS_RELEASE, fftw_version, (int)PetscMin(strcspn(mpi, ",\n"), 100), mpi);
  PetscCall(PetscOptionsGetAll(NULL, &options));
  const Header *header = &result->header;
  PetscCall(h5_write_text(file, "qhl_version", qhl_version));
  PetscCall(h5_write_text(file, "libraries", libraries));
  PetscCall(h5_write_text(file, "petsc_options", options));
  PetscCall(h5_write_text(file, "created", *header->created ? header->created : now));
  PetscCall(h5_write_text(file, "updated", now));
  PetscCall(h5_write_attribute(file, "ranks", &(Value){VALUE_INTEGER, .integer = result->ranks}));
  PetscCall(
      h5_write_attribute(file, "core_seconds", &(Value){VALUE_REAL, .real = header->core_seconds}));
  return PetscFree(options);
}

static Field axis(const char *name, const char *description, size_t length) {
  return (Field){name, description, 1, {name}, {length}, 0, length};
}

static PetscErrorCode write_counting_axis(hid_t file, Field field, int64_t first) {
  int64_t *labels;
  PetscCall(PetscMalloc1(field.size, &labels));
  for (size_t i = 0; i < field.size; i++) labels[i] = first + (int64_t)i;
  PetscCall(h5_write_dataset(file, &field, H5T_NATIVE_INT64, labels));
  return PetscFree(labels);
}

static PetscErrorCode write_axes(hid_t file, const Config *config) {
  double *times, *with_half;
  size_t halves = 0;
  PetscCall(PetscMalloc2(times_count(config), &times, times_count(config), &with_half));
  for (int t = 0; t < times_count(config); t++) {
    times[t] = times_at(config, t);
    if (times_half(config, t) >= 0) with_half[halves++] = times[t];
  }
  const Field time = axis("time", "output times, in units of hbar l/v", times_count(config));
  const Field d_est_time = axis("d_est_time", "the times whose half is an output time", halves);
  PetscCall(h5_write_dataset(file, &time, H5T_NATIVE_DOUBLE, times));
  PetscCall(h5_write_dataset(file, &d_est_time, H5T_NATIVE_DOUBLE, with_half));
  PetscCall(PetscFree2(times, with_half));
  return write_counting_axis(file, axis("n", "mode number: q = n sqrt(2 pi/nphi)", config->nphi),
                             -(config->nphi / 2));
}

static PetscErrorCode write_average(hid_t file, const Result *result, Field field) {
  const Moment *moments = result->averages + field.offset;
  char name[NOTE_SIZE], description[NOTE_SIZE];
  double *values;
  PetscCall(PetscMalloc1(field.size, &values));
  for (size_t i = 0; i < field.size; i++) values[i] = moments[i].mean;
  PetscCall(h5_write_dataset(file, &field, H5T_NATIVE_DOUBLE, values));
  for (size_t i = 0; i < field.size; i++) values[i] = result->curves ? 0 : moment_error(moments[i]);
  snprintf(name, sizeof name, "%s_err", field.name);
  snprintf(description, sizeof description, "standard error of the mean of %s", field.name);
  field.name = name, field.description = description;
  PetscCall(h5_write_dataset(file, &field, H5T_NATIVE_DOUBLE, values));
  return PetscFree(values);
}

static PetscErrorCode write_modes(hid_t file, const Config *config) {
  Torus torus;
  int64_t *pairs;
  PetscCall(torus_create(config, &torus));
  const size_t count = torus.mode_count;
  PetscCall(write_counting_axis(file, axis("samples/i", "flavour i of v^ij", config->flavors), 1));
  PetscCall(write_counting_axis(file, axis("samples/j", "flavour j of v^ij", config->flavors), 1));
  PetscCall(write_counting_axis(file, axis("samples/mode", "row of samples/modes", count), 0));
  PetscCall(write_counting_axis(file, axis("samples/xy", "0 for nx, 1 for ny", 2), 0));
  PetscCall(PetscMalloc1(2 * count, &pairs));
  for (size_t m = 0; m < count; m++)
    pairs[2 * m] = torus.modes[m].nx, pairs[2 * m + 1] = torus.modes[m].ny;
  const Field modes = {"samples/modes",
                       "the modes (nx, ny) of the disorder",
                       2,
                       {"samples/mode", "samples/xy"},
                       .shape = {count, 2}};
  PetscCall(h5_write_dataset(file, &modes, H5T_NATIVE_INT64, pairs));
  PetscCall(PetscFree(pairs));
  return torus_destroy(&torus);
}

static PetscErrorCode lay_out_samples(hid_t file, const Result *result) {
  const size_t count = result->header.count;
  uint64_t *column;
  PetscCall(PetscMalloc1(count, &column));
  Field field = axis("samples/index", "index of each realization", count);
  for (size_t i = 0; i < count; i++) column[i] = result->ids[i].index;
  PetscCall(h5_write_dataset(file, &field, H5T_NATIVE_INT64, column));
  field.name = "samples/seed", field.description = "seed of each realization";
  for (size_t i = 0; i < count; i++) column[i] = result->ids[i].seed;
  PetscCall(h5_write_dataset(file, &field, H5T_NATIVE_UINT64, column));
  PetscCall(PetscFree(column));

  if (result->header.config.save & SAVE_DISORDER)
    PetscCall(write_modes(file, &result->header.config));
  for (int f = 0; f < SAMPLE_COUNT; f++) {
    field = layout_with_rows(result->layout.samples[f], count);
    if (field.name) PetscCall(h5_write_dataset(file, &field, H5T_NATIVE_DOUBLE, NULL));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode write_tables(hid_t file, const Curves *curves) {
  for (const Table *t = curves->tables; t < curves->tables + curves->table_count; t++) {
    const Field field = {t->name,
                         t->description,
                         t->rank,
                         {t->axes[0], t->axes[1]},
                         .shape = {t->shape[0], t->shape[1]}};
    PetscCall(h5_write_dataset(file, &field, H5T_NATIVE_DOUBLE, t->data));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode write_image(const Result *result, void **image, size_t *size) {
  hid_t access, file;
  h5_quiet();
  H5_CALL(access = H5Pcreate(H5P_FILE_ACCESS));
  H5_CALL(H5Pset_fapl_core(access, 1 << 20, false));
  /* HDF5 first tries to open a file of this name; under /dev/null there can be none. */
  H5_CALL(file = H5Fcreate("/dev/null/image", H5F_ACC_TRUNC, H5P_DEFAULT, access));
  PetscCall(write_parameters(file, &result->header));
  PetscCall(write_provenance(file, result));
  PetscCall(write_axes(file, &result->header.config));
  for (int f = 0; f < AVERAGE_COUNT && (!result->curves || result->curves->x2); f++)
    PetscCall(write_average(file, result, result->layout.averages[f]));
  PetscCall(result->curves ? write_tables(file, result->curves) : lay_out_samples(file, result));

  ssize_t bytes;
  H5_CALL(H5Fflush(file, H5F_SCOPE_GLOBAL));
  H5_CALL(bytes = H5Fget_file_image(file, NULL, 0));
  *size = bytes;
  PetscCall(PetscMalloc(*size, image));
  H5_CALL(H5Fget_file_image(file, *image, *size));
  H5_CALL(H5Fclose(file) | H5Pclose(access));
  return PETSC_SUCCESS;
}
