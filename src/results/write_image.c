#include "write.h"

#include "base/version.h"
#include "h5.h"
#include "measure/measure.h"

#include <fftw3.h>
#include <math.h>
#include <slepcsys.h>
#include <time.h>

static PetscErrorCode write_parameters(hid_t file, const Header *header, int format_version) {
  PetscCall(h5_write_text(file, "format", "qhl"));
  PetscCall(h5_write_attribute(file, "format_version",
                               &(Value){VALUE_INTEGER, .integer = format_version}));
  PetscCall(h5_write_text(file, "kind", header->kind));
  for (int key = 0; key < key_count(); key++) {
    Value value;
    key_get(&header->config, key, &value);
    if (header_has_infinite(header, key)) value = (Value){VALUE_REAL, .real = INFINITY};
    PetscCall(h5_write_attribute(file, key_name(key), &value));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode write_provenance(hid_t file, const Header *header, int ranks) {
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
  PetscCall(h5_write_text(file, "qhl_version", qhl_version));
  PetscCall(h5_write_text(file, "libraries", libraries));
  PetscCall(h5_write_text(file, "petsc_options", options));
  PetscCall(h5_write_text(file, "created", *header->created ? header->created : now));
  PetscCall(h5_write_text(file, "updated", now));
  PetscCall(h5_write_attribute(file, "ranks", &(Value){VALUE_INTEGER, .integer = ranks}));
  PetscCall(
      h5_write_attribute(file, "core_seconds", &(Value){VALUE_REAL, .real = header->core_seconds}));
  return PetscFree(options);
}

static PetscErrorCode write_fixed(hid_t file, const Config *config, const Fixed *fixed) {
  double *values; /* or int64_t, which is as wide */
  PetscCall(PetscMalloc1(fixed->field.size, &values));
  PetscCall(fixed->fill(config, &fixed->field, values));
  PetscCall(h5_write_dataset(file, &fixed->field,
                             fixed->whole ? H5T_NATIVE_INT64 : H5T_NATIVE_DOUBLE, values));
  return PetscFree(values);
}

static PetscErrorCode write_average(hid_t file, Field field, const double *means,
                                    const double *errors) {
  char name[NOTE_SIZE], description[NOTE_SIZE];
  PetscCall(h5_write_dataset(file, &field, H5T_NATIVE_DOUBLE, means + field.offset));
  snprintf(name, sizeof name, "%s_err", field.name);
  snprintf(description, sizeof description, "standard error of the mean of %s", field.name);
  field.name = name, field.description = description;
  return h5_write_dataset(file, &field, H5T_NATIVE_DOUBLE, errors + field.offset);
}

/* What every kind of file has. */
typedef struct {
  const Header *header;
  const Layout *layout;
  int ranks;
  const double *means, *errors;
} Common;

static PetscErrorCode start_image(Common common, hid_t *file) {
  hid_t access;
  h5_quiet();
  H5_CALL(access = H5Pcreate(H5P_FILE_ACCESS));
  H5_CALL(H5Pset_fapl_core(access, 1 << 20, false));
  /* HDF5 first tries to open a file of this name; under /dev/null there can be none. */
  H5_CALL(*file = H5Fcreate("/dev/null/image", H5F_ACC_TRUNC, H5P_DEFAULT, access));
  H5_CALL(H5Pclose(access));
  const Layout *layout = common.layout;
  PetscCall(write_parameters(*file, common.header, layout->format_version));
  PetscCall(write_provenance(*file, common.header, common.ranks));
  for (int f = 0; f < layout->fixed_count; f++)
    PetscCall(write_fixed(*file, &common.header->config, &layout->fixed[f]));
  for (int f = 0; f < layout->averages.count; f++)
    PetscCall(write_average(*file, layout->averages.fields[f], common.means, common.errors));
  return PETSC_SUCCESS;
}

static PetscErrorCode finish_image(hid_t file, Image *image) {
  ssize_t size;
  H5_CALL(H5Fflush(file, H5F_SCOPE_GLOBAL));
  H5_CALL(size = H5Fget_file_image(file, NULL, 0));
  image->size = size;
  PetscCall(PetscMalloc(image->size, &image->bytes));
  H5_CALL(H5Fget_file_image(file, image->bytes, image->size));
  H5_CALL(H5Fclose(file));
  return PETSC_SUCCESS;
}

static PetscErrorCode lay_out_samples(hid_t file, const Result *result) {
  const size_t count = result->header.count;
  uint64_t *column;
  PetscCall(PetscMalloc1(count, &column));
  Field field = field_axis("samples/index", "index of each realization", count);
  for (size_t i = 0; i < count; i++) column[i] = result->ids[i].index;
  PetscCall(h5_write_dataset(file, &field, H5T_NATIVE_INT64, column));
  field.name = "samples/seed", field.description = "seed of each realization";
  for (size_t i = 0; i < count; i++) column[i] = result->ids[i].seed;
  PetscCall(h5_write_dataset(file, &field, H5T_NATIVE_UINT64, column));
  PetscCall(PetscFree(column));

  for (int f = 0; f < result->layout.samples.count; f++) {
    field = field_with_rows(result->layout.samples.fields[f], count);
    PetscCall(h5_write_dataset(file, &field, H5T_NATIVE_DOUBLE, NULL));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode write_run_image(const Result *result, Image *image) {
  const size_t size = result->layout.averages.size;
  double *means, *errors;
  hid_t file;
  PetscCall(PetscMalloc2(size, &means, size, &errors));
  moments_unpack(size, result->averages, means, errors);
  PetscCall(
      start_image((Common){&result->header, &result->layout, result->ranks, means, errors}, &file));
  PetscCall(PetscFree2(means, errors));
  PetscCall(lay_out_samples(file, result));
  return finish_image(file, image);
}

PetscErrorCode write_curves_image(const Config *config, const Curves *curves, int ranks,
                                  Image *image) {
  const Layout layout = layout_of(config);
  Header header = {.config = *config, .core_seconds = curves->core_seconds};
  snprintf(header.kind, NOTE_SIZE, "%s", curves->kind);
  double *zeros;
  hid_t file;
  PetscCall(PetscCalloc1(layout.averages.size, &zeros));
  PetscCall(start_image((Common){&header, &layout, ranks, curves->values, zeros}, &file));
  PetscCall(PetscFree(zeros));
  for (const Extra *extra = curves->extras; extra < curves->extras + curves->extra_count; extra++)
    PetscCall(h5_write_dataset(file, &extra->field, H5T_NATIVE_DOUBLE, extra->values));
  return finish_image(file, image);
}
