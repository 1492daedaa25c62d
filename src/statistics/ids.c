#include "statistics/contents.h"

int sample_id_compare(const void *a, const void *b) {
  const SampleId *x = a, *y = b;
  if (x->seed != y->seed) return x->seed < y->seed ? -1 : 1;
  return (x->index > y->index) - (x->index < y->index);
}

bool ids_hold(const SampleId *ascending, size_t count, SampleId id) {
  return count > 0 && bsearch(&id, ascending, count, sizeof id, sample_id_compare);
}
