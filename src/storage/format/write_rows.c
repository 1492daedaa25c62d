/* The rows of samples/, written by the ranks that own them, or through rank 0 with single_writer.
 * Every step that can fail on one rank alone is shared before the next collective call. */
#include "storage/format/write.h"

#include "checksum.h"

enum { SLAB_BYTES = 4 << 20 }; /* of one rank in one call */

/* A dataset, as a part of each Row. */
typedef struct {
  const char *name;
  hid_t type;
  size_t offset, width; /* in bytes */
  const Field *field;   /* if it is one */
} Column;

static int narrower_first(const void *a, const void *b) {
  const Column *x = a, *y = b;
  if (x->width != y->width) return x->width < y->width ? -1 : 1;
  return (x->offset > y->offset) - (x->offset < y->offset);
}

/* In the order in which they lie in the file. An unfinished copy then costs the fewest rows. */
static int list_columns(const Layout *layout, Column columns[MOST_FIELDS + 1]) {
  int count = 0;
  columns[count++] =
      (Column){CHECKSUM_ROWS, H5T_NATIVE_UINT32, offsetof(Row, checksum), sizeof(uint32_t), NULL};
  for (const Field *f = layout->samples.fields; f < layout->samples.fields + layout->samples.count;
       f++)
    if (f->size > 0)
      columns[count++] =
          (Column){f->name, H5T_NATIVE_DOUBLE, offsetof(Row, values) + f->offset * sizeof(double),
                   f->size * sizeof(double), f};
  qsort(columns, count, sizeof *columns, narrower_first);
  return count;
}

/* Some rows of one column, ascending in their positions in the file. */
typedef struct {
  int count;
  int64_t *positions;
  char *values, *check;
} Slab;

static void slab_fill(const Result *result, const Column *column, size_t first, size_t room,
                      Slab *slab) {
  const SampleId *id = result->ids, *end = id + result->count;
  slab->count = 0;
  for (size_t r = first; r < result->row_count && r < first + room; r++, slab->count++, id++) {
    const Row *row = result->rows[r];
    if (id->index != row->id.index || id->seed != row->id.seed)
      id = bsearch(&row->id, id, end - id, sizeof *id, sample_id_compare);
    slab->positions[slab->count] = id - result->ids;
    memcpy(slab->values + slab->count * column->width, (const char *)row + column->offset,
           column->width);
  }
}

/* How many rows from the i-th on are neighbours in the file. */
static int slab_run(const Slab *slab, int i) {
  int run = 1;
  while (i + run < slab->count && slab->positions[i + run] == slab->positions[i] + run) run++;
  return run;
}

static uint32_t slab_checksum(const Result *result, const Column *column, size_t first,
                              const Slab *slab) {
  uint32_t sum = 0;
  for (int i = 0, run; i < slab->count; i += run) {
    run = slab_run(slab, i);
    const Stretch stretch = {.field = column->field,
                             .rows = result->rows + first + i,
                             .bytes = slab->values + i * column->width,
                             .width = column->width,
                             .count = run,
                             .after = result->count - slab->positions[i] - run};
    sum ^= checksum_part(&result->layout, stretch);
  }
  return sum;
}

typedef struct {
  const Result *result;
  const char *path;
  uint64_t mark;
  int64_t mark_at;
  bool parallel;
  hid_t file, transfer, dataset;
} Writer;

static PetscErrorCode slab_transfer(const Writer *writer, const Column *column, const Slab *slab,
                                    bool reading) {
  hid_t space, memory;
  hsize_t shape[MOST_AXES], start[MOST_AXES] = {0};
  H5_CALL(space = H5Dget_space(writer->dataset));
  const int rank = H5Sget_simple_extent_dims(space, shape, NULL);
  H5_CALL(H5Sselect_none(space));
  for (int i = 0, run; i < slab->count; i += run) {
    run = slab_run(slab, i);
    start[0] = slab->positions[i], shape[0] = run;
    H5_CALL(
        H5Sselect_hyperslab(space, i ? H5S_SELECT_OR : H5S_SELECT_SET, start, NULL, shape, NULL));
  }
  shape[0] = PetscMax(slab->count, 1);
  H5_CALL(memory = H5Screate_simple(rank, shape, NULL));
  if (slab->count == 0) H5_CALL(H5Sselect_none(memory)); /* a rank without rows still joins in */
  const hid_t type = column->type;
  H5_CALL(reading ? H5Dread(writer->dataset, type, memory, space, writer->transfer, slab->check)
                  : H5Dwrite(writer->dataset, type, memory, space, writer->transfer, slab->values));
  H5_CALL(H5Sclose(memory) | H5Sclose(space));
  /* Some MPI-IO layers report success for a write that failed. */
  PetscCheck(!reading || !memcmp(slab->check, slab->values, slab->count * column->width),
             PETSC_COMM_SELF, ERR_FAILED, "%s did not read back as it was written", column->name);
  return PETSC_SUCCESS;
}

static PetscErrorCode transfer_through_rank_0(const Writer *writer, const Column *column,
                                              size_t room, Slab *slab, bool reading) {
  const Result *result = writer->result;
  enum { TAG = 1 };
  if (result->rank != 0) {
    PetscCallMPI(MPI_Ssend(slab->positions, slab->count, MPI_INT64_T, 0, TAG, result->comm));
    PetscCallMPI(MPI_Send(slab->values, slab->count * column->width / sizeof(int32_t), MPI_INT32_T,
                          0, TAG, result->comm));
    return PETSC_SUCCESS;
  }
  PetscErrorCode code = slab_transfer(writer, column, slab, reading);
  for (int from = 1; from < result->ranks; from++) { /* even after an error: they are waiting */
    MPI_Status status;
    PetscCallMPI(MPI_Recv(slab->positions, room, MPI_INT64_T, from, TAG, result->comm, &status));
    PetscCallMPI(MPI_Get_count(&status, MPI_INT64_T, &slab->count));
    PetscCallMPI(MPI_Recv(slab->values, room * column->width / sizeof(int32_t), MPI_INT32_T, from,
                          TAG, result->comm, &status));
    if (!code) code = slab_transfer(writer, column, slab, reading);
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

static PetscErrorCode store_checksum(const Writer *writer, const Column *column, uint32_t part) {
  const MPI_Comm comm = writer->result->comm;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &part, 1, MPI_UINT32_T, MPI_BXOR, comm));
  return error_share(comm, has_file(writer) ? checksum_store(writer->file, column->name, part)
                                            : PETSC_SUCCESS);
}

static PetscErrorCode transfer_column(Writer *writer, const Column *column, size_t most_rows,
                                      bool reading) {
  const Result *result = writer->result;
  const size_t room = PetscMin(most_rows, SLAB_BYTES / column->width + 1);
  Slab slab;
  uint32_t checksum = 0;
  PetscCall(PetscMalloc3(room, &slab.positions, room * column->width, &slab.values,
                         room * column->width, &slab.check));
  PetscCall(error_share(result->comm, open_dataset(writer, column->name)));
  for (size_t first = 0; first < most_rows; first += room) {
    slab_fill(result, column, first, room, &slab);
    if (!reading) checksum ^= slab_checksum(result, column, first, &slab);
    PetscCall(error_share(result->comm,
                          writer->parallel
                              ? slab_transfer(writer, column, &slab, reading)
                              : transfer_through_rank_0(writer, column, room, &slab, reading)));
  }
  PetscCall(error_share(result->comm, finish(writer, H5Dclose, writer->dataset)));
  if (!reading) PetscCall(store_checksum(writer, column, checksum));
  return PetscFree3(slab.positions, slab.values, slab.check);
}

/* Through this rank's own handle: HDF5 would let rank 0 read for all. */
static PetscErrorCode check_mark(const Writer *writer) {
  MPI_File *handle;
  uint64_t mark = 0;
  H5_CALL(H5Fget_vfd_handle(writer->file, H5P_DEFAULT, (void **)&handle));
  MPI_File_read_at(*handle, writer->mark_at, &mark, sizeof mark, MPI_BYTE, MPI_STATUS_IGNORE);
  PetscCheck(mark == writer->mark, PETSC_COMM_SELF, ERR_FAILED,
             "rank %d: the name of the temporary file leads to another file", writer->result->rank);
  return PETSC_SUCCESS;
}

static PetscErrorCode open_file(Writer *writer) {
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
  writer->file = H5Fopen(writer->path, H5F_ACC_RDWR, access);
  PetscCheck(writer->file >= 0, PETSC_COMM_SELF, ERR_FAILED, "%s%s", h5_reason(),
             writer->parallel ? " (single_writer = true does without MPI-IO)" : "");
  H5_CALL(H5Pclose(access));
  return writer->parallel ? check_mark(writer) : PETSC_SUCCESS;
}

static herr_t flush(hid_t file) {
  return H5Fflush(file, H5F_SCOPE_GLOBAL);
}

PetscErrorCode write_rows(const Result *result, const char *path, uint64_t mark, int64_t mark_at) {
  const MPI_Comm comm = result->comm;
  /* ROMIO takes what precedes a colon for the name of a file system. */
  const bool single = result->config.single_writer || strchr(path, ':');
  Writer writer = {result, path, mark, mark_at, .parallel = result->ranks > 1 && !single};
  Column columns[MOST_FIELDS + 1];
  const int column_count = list_columns(&result->layout, columns);
  for (size_t i = 0; i < result->row_count; i++)
    if (!result->rows[i]->sealed) checksum_seal(&result->layout, result->rows[i]);
  uint64_t most_rows = result->row_count;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &most_rows, 1, MPI_UINT64_T, MPI_MAX, comm));
  error_set_fatal(writer.parallel); /* HDF5 deadlocks in closing a shared file after a fault */
  PetscCall(error_share(comm, open_file(&writer)));
  for (int reading = 0; reading <= 1; reading++) {
    for (int c = 0; c < column_count; c++)
      PetscCall(transfer_column(&writer, &columns[c], most_rows, reading));
    if (!reading) PetscCall(error_share(comm, finish(&writer, flush, writer.file)));
  }
  PetscCall(error_share(comm, finish(&writer, H5Pclose, writer.transfer)));
  PetscCall(error_share(comm, finish(&writer, H5Fclose, writer.file)));
  error_set_fatal(false);
  return PETSC_SUCCESS;
}
