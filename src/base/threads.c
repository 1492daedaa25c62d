#include "base/threads.h"

#include <dlfcn.h>
#include <stdlib.h>

void blas_use_one_thread(void) {
  static const char *const variables[] = {"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS",
                                          "GOTO_NUM_THREADS", "MKL_NUM_THREADS",
                                          "BLIS_NUM_THREADS"};
  for (size_t i = 0; i < sizeof variables / sizeof *variables; i++) {
    const char *value = getenv(variables[i]);
    if (value && *value) return;
  }
  /* Which BLAS is loaded is known only now. BLIS starts with one thread. */
  static const char *const setters[] = {"openblas_set_num_threads", "MKL_Set_Num_Threads",
                                        "flexiblas_set_num_threads", "omp_set_num_threads"};
  for (size_t i = 0; i < sizeof setters / sizeof *setters; i++) {
    void (*set)(int) = (void (*)(int))dlsym(RTLD_DEFAULT, setters[i]);
    if (set) set(1);
  }
  int (*end_idle_threads)(void) = (int (*)(void))dlsym(RTLD_DEFAULT, "blas_thread_shutdown_");
  if (end_idle_threads) end_idle_threads();
}
