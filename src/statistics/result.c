#include "statistics/contents.h"

#include "base/error.h"
#include "base/events.h"
#include "measure/measure.h"

#include <inttypes.h>
#include <math.h>

static int row_compare(const void *a, const void *b) {
  return sample_id_compare(*(Row *const *)a, *(Row *const *)b);
}

PetscErrorCode result_create(MPI_Comm comm, const Config *config, Result **result) {
  PetscCall(PetscNew(result));
  Result *r = *result;
  r->comm = comm;
  r->config = *config;
  r->layout = layout_of(config);
  PetscCallMPI(MPI_Comm_rank(comm, &r->rank));
  PetscCallMPI(MPI_Comm_size(comm, &r->ranks));
  PetscCall(PetscCalloc1(r->rank == 0 ? r->layout.averages.size : 0, &r->averages));
  return PetscCalloc1(r->layout.averages.size, &r->pending);
}

PetscErrorCode result_destroy(Result **result) {
  Result *r = *result;
  for (size_t i = 0; i < r->row_count; i++) PetscCall(PetscFree(r->rows[i]));
  PetscCall(PetscFree(r->rows));
  PetscCall(PetscFree(r->ids));
  PetscCall(PetscFree(r->tally.ahead));
  PetscCall(PetscFree(r->averages));
  PetscCall(PetscFree(r->pending));
  return PetscFree(*result);
}

static size_t row_bytes(const Layout *layout) {
  return sizeof(Row) + layout->samples.size * sizeof(double) +
         layout->samples.count * sizeof(uint32_t);
}

double result_sample_bytes(const Config *config) {
  const Layout layout = layout_of(config);
  return (double)config->realizations * (row_bytes(&layout) + 3 * sizeof(void *));
}

double result_memory(const Config *config, int ranks) {
  const Layout layout = layout_of(config);
  const int groups = PetscMax(1, ranks / config->ranks_per_realization);
  const double share = ceil((double)config->realizations / groups) / config->realizations;
  /* The two sets of moments, and the file's image in HDF5 and on its way out. */
  const double averages = layout.averages.size * (2 * sizeof(Moment) + 4 * sizeof(double));
  double fixed = 0, widest = 0; /* fields that go to the file whole, and a row at the least */
  for (int f = 0; f < layout.fixed_count; f++) fixed += layout.fixed[f].field.size;
  for (int f = 0; f < layout.samples.count; f++)
    widest = fmax(widest, layout.samples.fields[f].size);
  return averages + 2 * (fixed + widest) * sizeof(double) + share * result_sample_bytes(config) +
         3.0 * config->realizations * sizeof(SampleId);
}

PetscErrorCode result_new_row(Result *r, SampleId id, Row **row) {
  if (r->row_count == r->row_room) {
    r->row_room = 2 * r->row_room + 16;
    PetscCall(PetscRealloc(r->row_room * sizeof *r->rows, &r->rows));
  }
  PetscCall(PetscMalloc(row_bytes(&r->layout), row));
  (*row)->id = id, (*row)->sealed = false;
  r->rows[r->row_count++] = *row;
  return PETSC_SUCCESS;
}

PetscErrorCode result_add(Result *r, const Sample *sample) {
  Row *row;
  PetscCall(result_new_row(r, sample->id, &row));
  PetscCall(PetscArraycpy(row->values, sample->row, r->layout.samples.size));
  const bool again = tally_is_ahead(&r->tally, sample->id);
  const Fields *averages = &r->layout.averages;
  for (const Field *f = averages->fields; f < averages->fields + averages->count; f++)
    if (!again || rows_give(&r->layout, f))
      moments_add(f->size, r->pending + f->offset, sample->curves + f->offset);
  return PETSC_SUCCESS;
}

/* Appends all ranks' new ids to the list that every rank has. */
static PetscErrorCode share_ids(Result *r) {
  int *counts, *starts, total = 0;
  const int mine = (int)(r->row_count - r->reduced_rows);
  PetscCall(PetscMalloc2(r->ranks, &counts, r->ranks, &starts));
  PetscCallMPI(MPI_Allgather(&mine, 1, MPI_INT, counts, 1, MPI_INT, r->comm));
  for (int rank = 0; rank < r->ranks; total += counts[rank++]) starts[rank] = total;
  PetscCall(PetscRealloc((r->count + total + 1) * sizeof *r->ids, &r->ids));
  SampleId *fresh = r->ids + r->count;
  for (int i = 0; i < mine; i++) fresh[starts[r->rank] + i] = r->rows[r->reduced_rows + i]->id;
  MPI_Datatype type;
  PetscCallMPI(MPI_Type_contiguous(sizeof(SampleId), MPI_BYTE, &type));
  PetscCallMPI(MPI_Type_commit(&type));
  PetscCallMPI(MPI_Allgatherv(MPI_IN_PLACE, 0, type, fresh, counts, starts, type, r->comm));
  PetscCallMPI(MPI_Type_free(&type));
  r->count += total;
  return PetscFree2(counts, starts);
}

static PetscErrorCode check_counts(const Result *r) {
  const Fields *averages = &r->layout.averages;
  for (const Field *f = averages->fields; f < averages->fields + averages->count; f++) {
    const int64_t count = tally_count(&r->tally, &r->layout, f, r->count);
    PetscCheck(f->size == 0 || r->averages[f->offset].count == count, PETSC_COMM_SELF, ERR_FAILED,
               "'%s' would average %.0f realizations in place of %" PRId64, f->name,
               r->averages[f->offset].count, count);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode result_reduce(Result *r, double core_seconds) {
  PetscCall(event_begin(EVENT_REDUCTION));
  PetscCall(share_ids(r));
  qsort(r->ids, r->count, sizeof *r->ids, sample_id_compare);
  for (int64_t i = 1; i < r->count; i++)
    PetscCheck(sample_id_compare(&r->ids[i - 1], &r->ids[i]), r->comm, ERR_FAILED,
               "realization %" PRId64 " of seed %" PRIu64 " would be counted twice",
               r->ids[i].index, r->ids[i].seed);
  tally_settle(&r->tally, r->ids, r->count);
  if (r->rows) qsort(r->rows, r->row_count, sizeof *r->rows, row_compare);
  r->reduced_rows = r->row_count;

  const size_t size = r->layout.averages.size;
  PetscCall(moments_reduce(r->comm, size, r->pending));
  for (size_t i = 0; r->rank == 0 && i < size; i++) moment_merge(&r->averages[i], r->pending[i]);
  PetscCall(PetscArrayzero(r->pending, size));
  r->core_seconds += core_seconds;
  PetscCall(error_share(r->comm, r->rank == 0 ? check_counts(r) : PETSC_SUCCESS));
  return event_end(EVENT_REDUCTION);
}

const Config *result_config(const Result *r) {
  return &r->config;
}

int64_t result_count(const Result *r) {
  return r->count;
}

bool result_holds(const Result *r, SampleId id) {
  return ids_hold(r->ids, r->count, id);
}

int64_t result_missing(const Result *r, const Config *config) {
  int64_t missing = config->realizations;
  for (int64_t i = 0; i < r->count; i++) {
    const int64_t position = r->ids[i].index - config->first_realization;
    missing -= r->ids[i].seed == config->seed && position >= 0 && position < config->realizations;
  }
  return missing;
}

void result_expect(Result *r, int64_t missing) {
  r->config.realizations = PetscMin(r->count + missing, REALIZATIONS_LIMIT);
}

const Layout *result_layout(const Result *r) {
  return &r->layout;
}

Estimate result_estimate(const Result *r, const Field *field, size_t at) {
  const Moment moment = r->averages[field->offset + at];
  return (Estimate){moment.mean, moment_error(moment)};
}

PetscErrorCode result_print(const Result *r, Table *print) {
  if (r->rank != 0 || r->count == 0) return PETSC_SUCCESS;
  const size_t size = r->layout.averages.size;
  double *means, *errors;
  PetscCall(PetscMalloc2(size, &means, size, &errors));
  moments_unpack(size, r->averages, means, errors);
  print(&r->config, &r->layout, means, r->count > 1 ? errors : NULL);
  tally_print(&r->tally, &r->layout, r->count);
  return PetscFree2(means, errors);
}
