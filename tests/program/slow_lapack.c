/* Preloaded into qhl, this stands in for a large matrix: LAPACK's reduction takes its time, and the
 * scheduler's kill comes during the one that KILLED_IN counts. */
#include <dlfcn.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

typedef void Reduction(void *uplo, void *n, void *a, void *lda, void *d, void *e, void *tau,
                       void *work, void *lwork, void *info);

Reduction zhetrd_;

void zhetrd_(void *uplo, void *n, void *a, void *lda, void *d, void *e, void *tau, void *work,
             void *lwork, void *info) {
  static long calls;
  const char *fatal = getenv("KILLED_IN");
  if (fatal && ++calls == strtol(fatal, NULL, 10)) raise(SIGKILL);
  usleep(2100000);
  Reduction *real = (Reduction *)dlsym(RTLD_NEXT, "zhetrd_");
  real(uplo, n, a, lda, d, e, tau, work, lwork, info);
}
