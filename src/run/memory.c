#include "run/memory.h"

#include "base/error.h"
#include "base/units.h"
#include "dynamics/evolver.h"
#include "measure/sampler.h"
#include "node.h"
#include "results/result.h"

#include <math.h>

static double program_bytes; /* the same on all ranks, so that they decide alike */

PetscErrorCode memory_note_program(void) {
  const double still_to_load = 10 << 20; /* code and buffers of HDF5, FFTW and the BLAS */
  PetscLogDouble resident;
  PetscCall(PetscMemoryGetCurrentUsage(&resident));
  program_bytes = resident + still_to_load;
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, &program_bytes, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  return PETSC_SUCCESS;
}

PetscErrorCode memory_limit(MemoryLimit *limit) {
  MPI_Comm node;
  int rank;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(
      MPI_Comm_split_type(PETSC_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
  struct {
    NodeLimit limit;
    int ranks;
  } here = {.limit = node_memory_limit("")};
  PetscCallMPI(MPI_Comm_size(node, &here.ranks));
  PetscCallMPI(MPI_Comm_free(&node));
  struct {
    double share;
    int rank;
  } least = {here.limit.bytes / here.ranks, rank};
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, &least, 1, MPI_DOUBLE_INT, MPI_MINLOC, PETSC_COMM_WORLD));
  PetscCallMPI(MPI_Bcast(&here, sizeof here, MPI_BYTE, least.rank, PETSC_COMM_WORLD));
  static const char *const sources[] = {[LIMIT_NODE] = "the node's memory",
                                        [LIMIT_CGROUP] = "the cgroup's limit",
                                        [LIMIT_SLURM] = "Slurm's limit"};
  *limit = (MemoryLimit){here.limit.bytes, here.ranks, sources[here.limit.source]};
  return PETSC_SUCCESS;
}

double memory_per_rank(const Config *config, int ranks) {
  return program_bytes + evolver_memory(config) + sampler_memory(config) +
         result_memory(config, ranks);
}

static bool fits(const Config *config, int ranks, const MemoryLimit *limit) {
  return memory_per_rank(config, ranks) * limit->ranks <= limit->bytes;
}

static void suggest(const Config *config, int ranks, const MemoryLimit *limit, char *text,
                    size_t size) {
  int used = 0;
  Config other = *config;
  other.ranks_per_realization = 1;
  other.method = METHOD_FAST;
  if (config->method != METHOD_FAST && fits(&other, ranks, limit))
    used += snprintf(text + used, size - used, "method = fast (%s a rank), or ",
                     bytes_text(memory_per_rank(&other, ranks)).text);
  other = *config;
  while (config->method == METHOD_SPARSE && ++other.ranks_per_realization <= ranks)
    if (ranks % other.ranks_per_realization == 0 && fits(&other, ranks, limit)) {
      used += snprintf(text + used, size - used, "ranks_per_realization = %d, or ",
                       other.ranks_per_realization);
      break;
    }
  other = *config;
  other.save = 0;
  other.realizations = 1;
  if (fits(&other, ranks, limit))
    used += snprintf(text + used, size - used, "fewer realizations or `save` extras a job, or ");
  other = *config;
  other.time_points = 1;
  if (fits(&other, ranks, limit))
    used += snprintf(text + used, size - used, "fewer time_points, or ");
  const double most = floor(limit->bytes / memory_per_rank(config, ranks));
  if (most >= 1)
    snprintf(text + used, size - used, "at most %.0f ranks a node", most);
  else
    snprintf(text + used, size - used, "more memory");
}

PetscErrorCode memory_check(const Config *config) {
  MemoryLimit limit;
  int ranks;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(memory_limit(&limit));
  if (fits(config, ranks, &limit)) return PETSC_SUCCESS;
  char remedy[512];
  suggest(config, ranks, &limit, remedy, sizeof remedy);
  SETERRQ(PETSC_COMM_WORLD, ERR_INPUT,
          "nphi = %d, flavors = %d with method = %s needs %s of memory a rank, and %d on a node do "
          "not fit in %s of %s; use %s",
          config->nphi, config->flavors, method_name(config->method),
          bytes_text(memory_per_rank(config, ranks)).text, limit.ranks, limit.source,
          bytes_text(limit.bytes).text, remedy);
}
