/* method = sparse: MFN on the assembled matrix. */
#include "method.h"

#include "assembly.h"
#include "base/events.h"
#include "mfn.h"
#include "triangle.h"

typedef struct {
  Mat matrix;
  Stepper stepper;
} Sparse;

static PetscErrorCode create(MPI_Comm comm, const Config *config, void **self) {
  Sparse *sparse;
  PetscCall(PetscNew(&sparse));
  *self = sparse;
  PetscCall(assembly_create(comm, config, &sparse->matrix));
  const int components = ensemble_components(config);
  const State layout = {config->nphi,
                        config->flavors,
                        components,
                        .component_stride = 1,
                        .row_stride = (size_t)components * config->nphi,
                        .column_stride = components};
  return stepper_create(config, sparse->matrix, layout, &sparse->stepper);
}

static PetscErrorCode destroy(void *self) {
  Sparse *sparse = self;
  PetscCall(stepper_destroy(&sparse->stepper));
  PetscCall(MatDestroy(&sparse->matrix));
  return PetscFree(sparse);
}

static PetscErrorCode evolve(void *self, const Hamiltonian *h, const Hooks *hooks,
                             Trajectory *trajectory) {
  Sparse *sparse = self;
  PetscCall(event_begin(EVENT_ASSEMBLY));
  PetscCall(assembly_fill(sparse->matrix, h, hooks, trajectory));
  PetscCall(event_end(EVENT_ASSEMBLY));
  if (trajectory->abandoned) return PETSC_SUCCESS;
  PetscCall(triangle_product_install(sparse->matrix));
  return stepper_run(&sparse->stepper, hooks, trajectory);
}

static double memory(const Config *config) {
  return assembly_memory(config) + sizeof(double) * stepper_entries(config);
}

const MethodType method_sparse = {create, destroy, evolve, memory};
