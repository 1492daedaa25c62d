#include "statistics/moments.h"

#include <math.h>

void moment_merge(Moment *total, Moment part) {
  if (part.count == 0) return;
  const double count = total->count + part.count, shift = part.mean - total->mean;
  const double weight = part.count / count;
  total->m2 += part.m2 + shift * shift * total->count * weight;
  total->mean += shift * weight;
  total->count = count;
}

void moment_add(Moment *total, double value) {
  moment_merge(total, (Moment){1, value, 0});
}

void moments_add(size_t size, Moment *totals, const double *values) {
  for (size_t i = 0; i < size; i++) moment_add(&totals[i], values[i]);
}

double moment_error(Moment moment) {
  return moment.count < 2 ? NAN : sqrt(moment.m2 / (moment.count * (moment.count - 1)));
}

Moment moment_from_error(double count, double mean, double error) {
  return (Moment){count, mean, count < 2 ? 0 : error * error * count * (count - 1)};
}

void moments_unpack(size_t size, const Moment *moments, double *means, double *errors) {
  for (size_t i = 0; i < size; i++)
    means[i] = moments[i].count > 0 ? moments[i].mean : NAN, errors[i] = moment_error(moments[i]);
}

static void merge_arrays(void *parts, void *totals, int *size, MPI_Datatype *type) {
  (void)type;
  for (int i = 0; i < *size; i++) moment_merge((Moment *)totals + i, ((const Moment *)parts)[i]);
}

PetscErrorCode reduce_in_pieces(MPI_Comm comm, void *items, size_t count, MPI_Datatype type,
                                MPI_Op op) {
  enum { PIECE = 1 << 16 }; /* MPI allocates buffers as large as the message */
  int rank, width;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Type_size(type, &width));
  for (size_t at = 0; at < count; at += PIECE) {
    void *piece = (char *)items + at * width;
    PetscCallMPI(MPI_Reduce(rank ? piece : MPI_IN_PLACE, rank ? NULL : piece,
                            (int)PetscMin(PIECE, count - at), type, op, 0, comm));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode moments_reduce(MPI_Comm comm, size_t size, Moment *moments) {
  MPI_Datatype type;
  MPI_Op merge;
  PetscCallMPI(MPI_Type_contiguous(3, MPI_DOUBLE, &type));
  PetscCallMPI(MPI_Type_commit(&type));
  PetscCallMPI(MPI_Op_create(merge_arrays, 1, &merge));
  PetscCall(reduce_in_pieces(comm, moments, size, type, merge));
  PetscCallMPI(MPI_Op_free(&merge));
  PetscCallMPI(MPI_Type_free(&type));
  return PETSC_SUCCESS;
}
