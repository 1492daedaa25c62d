#include "results/store.h"

#include "base/error.h"
#include "base/events.h"
#include "claim.h"
#include "write.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <unistd.h>

struct Store {
  MPI_Comm comm;
  int rank;
  Claim claim; /* rank 0 holds it; the others have a copy for its names */
  bool found_file;
};

static PetscErrorCode find_temporary(const Store *store) {
  char host[256] = "";
  gethostname(host, sizeof host - 1);
  const int file = open(store->claim.temporary, O_RDONLY | O_CLOEXEC);
  PetscCheck(file >= 0, PETSC_COMM_SELF, ERR_INPUT,
             "output '%s' is in a folder that rank %d, on %s, does not share with rank 0 (%s); "
             "choose one that all nodes see",
             store->claim.path, store->rank, host, strerror(errno));
  close(file);
  return PETSC_SUCCESS;
}

/* MPI-IO hangs on a file that only some ranks see, and they might continue different results. */
static PetscErrorCode check_folder_is_shared(const Store *store) {
  /* A folder that cannot be written is for the rehearsal to report: its result may be complete. */
  int marked = store->rank == 0 && !claim_start_file(&store->claim, NULL, 0, 0);
  PetscCallMPI(MPI_Bcast(&marked, 1, MPI_INT, 0, store->comm));
  const PetscErrorCode code =
      error_share(store->comm, marked ? find_temporary(store) : PETSC_SUCCESS);
  if (store->rank == 0) unlink(store->claim.temporary);
  return code;
}

PetscErrorCode store_open(MPI_Comm comm, const Config *config, Store **store) {
  PetscCall(PetscNew(store));
  Store *s = *store;
  s->comm = comm;
  PetscCallMPI(MPI_Comm_rank(comm, &s->rank));
  PetscCall(error_share(comm, s->rank ? PETSC_SUCCESS : claim_take(config->output, &s->claim)));
  PetscCallMPI(MPI_Bcast(&s->claim, sizeof s->claim, MPI_BYTE, 0, comm));
  s->found_file = s->claim.exists;
  const PetscErrorCode code = check_folder_is_shared(s);
  if (code) PetscCall(store_close(store));
  return code;
}

PetscErrorCode store_close(Store **store) {
  if (*store && (*store)->rank == 0) claim_release(&(*store)->claim);
  return PetscFree(*store);
}

bool store_found_file(const Store *store) {
  return store->found_file;
}

static PetscErrorCode start_file(Store *store, const Result *result, bool rehearsal) {
  enum { METADATA_BYTES = 8192 };
  Image image;
  PetscCall(write_run_image(result, &image));
  const int64_t rows = rehearsal ? result->header.config.realizations : result->header.count;
  double samples = (double)rows * result->layout.samples.size * sizeof(double) + METADATA_BYTES;
  /* The last file is written beside a checkpoint that is nearly as large. */
  if (rehearsal)
    samples += fmax(0, image.size + samples - (store->found_file ? store->claim.seen.st_size : 0));
  PetscCall(claim_start_file(&store->claim, image.bytes, image.size, samples));
  return PetscFree(image.bytes);
}

static PetscErrorCode write_file(Store *store, const Result *result, bool rehearsal) {
  const bool writer = store->rank == 0;
  PetscCall(
      error_share(store->comm, writer ? start_file(store, result, rehearsal) : PETSC_SUCCESS));
  PetscCall(write_rows(result, store->claim.temporary));
  if (writer && rehearsal) unlink(store->claim.temporary);
  return writer && !rehearsal ? claim_commit(&store->claim) : PETSC_SUCCESS;
}

static PetscErrorCode share_outcome(const Store *store, PetscErrorCode code) {
  return error_share(store->comm, error_prefix(code, "cannot write '%s'", store->claim.path));
}

static PetscErrorCode save(Store *store, const Result *result, bool rehearsal) {
  PetscCall(event_begin(EVENT_OUTPUT));
  PetscCall(share_outcome(store, write_file(store, result, rehearsal)));
  return event_end(EVENT_OUTPUT);
}

PetscErrorCode store_rehearse(Store *store, const Result *result) {
  return save(store, result, true);
}

PetscErrorCode store_save(Store *store, const Result *result) {
  return save(store, result, false);
}

static PetscErrorCode write_curves(Store *store, const Config *config, const Curves *curves) {
  Image image;
  int ranks;
  PetscCallMPI(MPI_Comm_size(store->comm, &ranks));
  PetscCall(write_curves_image(config, curves, ranks, &image));
  PetscCall(claim_start_file(&store->claim, image.bytes, image.size, 0));
  PetscCall(PetscFree(image.bytes));
  return claim_commit(&store->claim);
}

PetscErrorCode store_save_curves(Store *store, const Config *config, const Curves *curves) {
  return share_outcome(store, store->rank ? PETSC_SUCCESS : write_curves(store, config, curves));
}
