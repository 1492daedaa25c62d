/* The rows of samples/, written by the ranks that own them, or through rank 0 with single_writer.
 * Every step that can fail on one rank alone is shared before the next collective call. */
#include "write.h"

#include "h5.h"

enum { SLAB_BYTES = 4 << 20 }; /* of one rank in one call */

/* Some rows of one field, ascending in their positions in the file. */
typedef struct {
  int count;
  int64_t *positions;
  double *values, *check;
} Slab;

static void slab_fill(const Result *result, const Field *field, size_t first, size_t room,
                      Slab *slab) {
  slab->count = 0;
  for (size_t r = first; r < result->row_count && r < first + room; r++, slab->count++) {
    const Row *row = result->rows[r];
    const SampleId *id =
        bsearch(&row->id, result->ids, result->header.count, sizeof *id, sample_id_compare);
    slab->positions[slab->count] = id - result->ids;
    memcpy(slab->values + slab->count * field->size, row->values + field->offset,
           field->size * sizeof(double));
  }
}

typedef struct {
  const Result *result;
  bool parallel;
  hid_t file, transfer, dataset;
} Writer;

static PetscErrorCode slab_transfer(const Writer *writer, const Field *field, const Slab *slab,
                                    bool reading) {
  hid_t space, memory;
  hsize_t shape[MOST_AXES], start[MOST_AXES] = {0};
  H5_CALL(space = H5Dget_space(writer->dataset));
  H5_CALL(H5Sget_simple_extent_dims(space, shape, NULL));
  H5_CALL(H5Sselect_none(space));
  for (int i = 0, run; i < slab->count; i += run) {
    for (run = 1; i + run < slab->count && slab->positions[i + run] == slab->positions[i] + run;)
      run++;
    start[0] = slab->positions[i], shape[0] = run;
    H5_CALL(
        H5Sselect_hyperslab(space, i ? H5S_SELECT_OR : H5S_SELECT_SET, start, NULL, shape, NULL));
  }
  shape[0] = PetscMax(slab->count, 1);
  H5_CALL(memory = H5Screate_simple(field->rank, shape, NULL));
  if (slab->count == 0) H5_CALL(H5Sselect_none(memory)); /* a rank without rows still joins in */
  const hid_t type = H5T_NATIVE_DOUBLE;
  H5_CALL(reading ? H5Dread(writer->dataset, type, memory, space, writer->transfer, slab->check)
                  : H5Dwrite(writer->dataset, type, memory, space, writer->transfer, slab->values));
  H5_CALL(H5Sclose(memory) | H5Sclose(space));
  /* Some MPI-IO layers report success for a write that failed. */
  PetscCheck(!reading ||
                 !memcmp(slab->check, slab->values, slab->count * field->size * sizeof(double)),
             PETSC_COMM_SELF, ERR_FAILED, "%s did not read back as it was written", field->name);
  return PETSC_SUCCESS;
}

static PetscErrorCode transfer_through_rank_0(const Writer *writer, const Field *field, size_t room,
                                              Slab *slab, bool reading) {
  const Result *result = writer->result;
  enum { TAG = 1 };
  if (result->rank != 0) {
    PetscCallMPI(MPI_Ssend(slab->positions, slab->count, MPI_INT64_T, 0, TAG, result->comm));
    PetscCallMPI(
        MPI_Send(slab->values, slab->count * field->size, MPI_DOUBLE, 0, TAG, result->comm));
    return PETSC_SUCCESS;
  }
  PetscErrorCode code = slab_transfer(writer, field, slab, reading);
  for (int from = 1; from < result->ranks; from++) { /* even after an error: they are waiting */
    MPI_Status status;
    PetscCallMPI(MPI_Recv(slab->positions, room, MPI_INT64_T, from, TAG, result->comm, &status));
    PetscCallMPI(MPI_Get_count(&status, MPI_INT64_T, &slab->count));
    PetscCallMPI(
        MPI_Recv(slab->values, room * field->size, MPI_DOUBLE, from, TAG, result->comm, &status));
    if (!code) code = slab_transfer(writer, field, slab, reading);
  }
  return code;
}

static bool has_file(const Writer *writer) {
  return writer->parallel || writer->result->rank == 0;
}

static PetscErrorCode open_dataset(Writer *writer, const char *name) {
  if (has_file(writer)) H5_CALL(writer->dataset = H5Dopen2(writer->file, name, H5P_DEFAULT));
  return PETSC_SUCCESS;
}

static PetscErrorCode finish(const Writer *writer, herr_t (*step)(hid_t), hid_t object) {
  if (has_file(writer)) H5_CALL(step(object));
  return PETSC_SUCCESS;
}

static PetscErrorCode transfer_field(Writer *writer, const Field *field, size_t most_rows,
                                     bool reading) {
  const Result *result = writer->result;
  const size_t room = PetscMin(most_rows, SLAB_BYTES / (field->size * sizeof(double)) + 1);
  Slab slab;
  PetscCall(PetscMalloc3(room, &slab.positions, room * field->size, &slab.values,
                         room * field->size, &slab.check));
  PetscCall(error_share(result->comm, open_dataset(writer, field->name)));
  for (size_t first = 0; first < most_rows; first += room) {
    slab_fill(result, field, first, room, &slab);
    PetscCall(error_share(result->comm,
                          writer->parallel
                              ? slab_transfer(writer, field, &slab, reading)
                              : transfer_through_rank_0(writer, field, room, &slab, reading)));
  }
  PetscCall(error_share(result->comm, finish(writer, H5Dclose, writer->dataset)));
  return PetscFree3(slab.positions, slab.values, slab.check);
}

static PetscErrorCode open_file(Writer *writer, const char *path) {
  if (!has_file(writer)) return PETSC_SUCCESS;
  hid_t access;
  h5_quiet();
  H5_CALL(access = H5Pcreate(H5P_FILE_ACCESS));
  H5_CALL(writer->transfer = H5Pcreate(H5P_DATASET_XFER));
  if (writer->parallel) {
    H5_CALL(H5Pset_fapl_mpio(access, writer->result->comm, MPI_INFO_NULL));
    H5_CALL(H5Pset_all_coll_metadata_ops(access, true)); /* one rank reads metadata for all */
    H5_CALL(H5Pset_dxpl_mpio(writer->transfer, H5FD_MPIO_COLLECTIVE));
  }
  writer->file = H5Fopen(path, H5F_ACC_RDWR, access);
  PetscCheck(writer->file >= 0, PETSC_COMM_SELF, ERR_FAILED, "%s%s", h5_reason(),
             writer->parallel ? " (single_writer = true does without MPI-IO)" : "");
  H5_CALL(H5Pclose(access));
  return PETSC_SUCCESS;
}

static herr_t flush(hid_t file) {
  return H5Fflush(file, H5F_SCOPE_GLOBAL);
}

PetscErrorCode write_rows(const Result *result, const char *path) {
  const MPI_Comm comm = result->comm;
  Writer writer = {result, .parallel = result->ranks > 1 && !result->header.config.single_writer};
  uint64_t most_rows = result->row_count;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &most_rows, 1, MPI_UINT64_T, MPI_MAX, comm));
  error_set_fatal(writer.parallel); /* HDF5 deadlocks in closing a shared file after a fault */
  PetscCall(error_share(comm, open_file(&writer, path)));
  for (int reading = 0; reading <= 1; reading++) {
    const Fields *samples = &result->layout.samples;
    for (const Field *f = samples->fields; f < samples->fields + samples->count; f++)
      if (f->size > 0) PetscCall(transfer_field(&writer, f, most_rows, reading));
    if (!reading) PetscCall(error_share(comm, finish(&writer, flush, writer.file)));
  }
  PetscCall(error_share(comm, finish(&writer, H5Pclose, writer.transfer)));
  PetscCall(error_share(comm, finish(&writer, H5Fclose, writer.file)));
  error_set_fatal(false);
  return PETSC_SUCCESS;
}
