#include "tally.h"

#include "checksum.h"
#include "h5.h"
#include "ids.h"
#include "measure/rows.h"

#include <inttypes.h>

static int64_t averaged(const Tally *tally, int64_t rows) {
  return rows + (int64_t)tally->ahead_count - tally->behind;
}

int64_t tally_count(const Tally *tally, const Layout *layout, const Field *average, int64_t rows) {
  return rows_give(layout, average) ? rows : averaged(tally, rows);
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
             averaged(tally, rows), tally->ahead_count ? ", with the dropped ones" : "");
}

PetscErrorCode tally_write(hid_t file, const Tally *tally, int64_t rows) {
  if (tally_is_even(tally)) return PETSC_SUCCESS;
  hid_t group;
  PetscCall(ids_write(file, TALLY_GROUP, "dropped realization", tally->ahead, tally->ahead_count));
  H5_CALL(group = H5Gopen2(file, TALLY_GROUP, H5P_DEFAULT));
  const Value count = {VALUE_INTEGER, .integer = averaged(tally, rows)};
  PetscCall(h5_write_attribute(group, "count", &count));
  H5_CALL(H5Gclose(group));
  return PETSC_SUCCESS;
}

PetscErrorCode tally_read(hid_t file, int64_t rows, Tally *tally) {
  if (!checksum_exists(file, TALLY_GROUP "/index")) return PETSC_SUCCESS;
  hid_t group;
  Value count = {.type = VALUE_INTEGER};
  PetscCall(ids_read(file, TALLY_GROUP, &tally->ahead, &tally->ahead_count));
  H5_CALL(group = H5Gopen2(file, TALLY_GROUP, H5P_DEFAULT));
  PetscCall(h5_read_attribute(group, "count", &count));
  H5_CALL(H5Gclose(group));
  tally->behind = rows + (int64_t)tally->ahead_count - count.integer;
  return PETSC_SUCCESS;
}
