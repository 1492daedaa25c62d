#include "statistics/contents.h"

#include "measure/measure.h"

#include <inttypes.h>

int64_t tally_averaged(const Tally *tally, int64_t rows) {
  return rows + (int64_t)tally->ahead_count - tally->behind;
}

int64_t tally_count(const Tally *tally, const Layout *layout, const Field *average, int64_t rows) {
  return rows_give(layout, average) ? rows : tally_averaged(tally, rows);
}

bool tally_is_ahead(const Tally *tally, SampleId id) {
  return ids_hold(tally->ahead, tally->ahead_count, id);
}

PetscErrorCode tally_add(Tally *total, const Tally *part) {
  total->behind += part->behind;
  if (part->ahead_count == 0) return PETSC_SUCCESS;
  const size_t count = total->ahead_count + part->ahead_count;
  PetscCall(PetscRealloc(count * sizeof(SampleId), &total->ahead));
  PetscCall(PetscArraycpy(total->ahead + total->ahead_count, part->ahead, part->ahead_count));
  qsort(total->ahead, total->ahead_count = count, sizeof(SampleId), sample_id_compare);
  return PETSC_SUCCESS;
}

void tally_settle(Tally *tally, const SampleId *ids, size_t count) {
  size_t left = 0;
  for (size_t i = 0; i < tally->ahead_count; i++)
    if (!ids_hold(ids, count, tally->ahead[i])) tally->ahead[left++] = tally->ahead[i];
  tally->ahead_count = left;
}

void tally_print(const Tally *tally, const Layout *layout, int64_t rows) {
  const Fields *averages = &layout->averages;
  for (const Field *f = averages->fields; f < averages->fields + averages->count; f++)
    if (!tally_is_even(tally) && !rows_give(layout, f))
      printf("  note: since a salvage, %s is the average of %" PRId64 " realizations%s\n", f->name,
             tally_averaged(tally, rows), tally->ahead_count ? ", with the dropped ones" : "");
}
