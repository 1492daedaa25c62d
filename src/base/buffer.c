#include "base/buffer.h"

#include "base/error.h"

#include <sys/mman.h>

enum { CACHE_LINE = 64, HUGE_PAGE = 2 << 20 };

PetscErrorCode buffer_create(size_t bytes, void *memory) {
  void *start;
  if (posix_memalign(&start, bytes < HUGE_PAGE ? CACHE_LINE : HUGE_PAGE, bytes))
    return error_out_of_memory(bytes);
#ifdef MADV_HUGEPAGE
  /* Walking down a column of a large state would meet a new small page at every row. */
  if (bytes >= HUGE_PAGE) madvise(start, bytes / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
#endif
  memset(start, 0, bytes);
  memcpy(memory, &start, sizeof start);
  return PETSC_SUCCESS;
}
