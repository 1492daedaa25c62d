#include "fourier.h"

#include "base/error.h"

PetscErrorCode fourier_create(int size, Fourier *fourier) {
  fourier->in = fftw_alloc_complex(size);
  fourier->out = fftw_alloc_complex(size);
  PetscCheck(fourier->in && fourier->out, PETSC_COMM_SELF, ERR_FAILED, "out of memory for an FFT");
  /* A measured plan would make the last bits depend on timing. */
  fourier->plan = fftw_plan_dft_1d(size, fourier->in, fourier->out, FFTW_BACKWARD, FFTW_ESTIMATE);
  PetscCheck(fourier->plan, PETSC_COMM_SELF, ERR_FAILED, "FFTW has no plan for size %d", size);
  return PETSC_SUCCESS;
}

void fourier_destroy(Fourier *fourier) {
  fftw_destroy_plan(fourier->plan);
  fftw_free(fourier->in);
  fftw_free(fourier->out);
}
