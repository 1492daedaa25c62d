#include "ids.h"

#include "checksum.h"
#include "h5.h"

int sample_id_compare(const void *a, const void *b) {
  const SampleId *x = a, *y = b;
  if (x->seed != y->seed) return x->seed < y->seed ? -1 : 1;
  return (x->index > y->index) - (x->index < y->index);
}

bool ids_hold(const SampleId *ascending, size_t count, SampleId id) {
  return count > 0 && bsearch(&id, ascending, count, sizeof id, sample_id_compare);
}

bool ids_ascend(const SampleId *ids, size_t count) {
  for (size_t i = 1; i < count; i++)
    if (sample_id_compare(&ids[i - 1], &ids[i]) >= 0) return false;
  return true;
}

typedef struct {
  char text[64];
} Name;

static Name joined(const char *first, const char *second) {
  Name name;
  snprintf(name.text, sizeof name, "%s%s", first, second);
  return name;
}

PetscErrorCode ids_write(hid_t file, const char *group, const char *each, const SampleId *ids,
                         size_t count) {
  const Name index = joined(group, "/index"), of_index = joined("index of each ", each);
  const Name seed = joined(group, "/seed"), of_seed = joined("seed of each ", each);
  Field field = field_axis(index.text, of_index.text, count);
  uint64_t *column;
  PetscCall(PetscMalloc1(count, &column));
  for (size_t i = 0; i < count; i++) column[i] = ids[i].index;
  PetscCall(checksum_write_dataset(file, &field, H5T_NATIVE_INT64, column));
  field.name = seed.text, field.description = of_seed.text;
  for (size_t i = 0; i < count; i++) column[i] = ids[i].seed;
  PetscCall(checksum_write_dataset(file, &field, H5T_NATIVE_UINT64, column));
  return PetscFree(column);
}

PetscErrorCode ids_read(hid_t file, const char *group, SampleId **ids, size_t *count) {
  const Name index = joined(group, "/index"), seed = joined(group, "/seed");
  Field field = {.name = index.text};
  PetscCall(h5_read_shape(file, &field, NULL));
  *count = field.shape[0], field.rank = 1;
  uint64_t *column;
  PetscCall(PetscMalloc1(*count, &column));
  PetscCall(PetscMalloc1(*count, ids));
  PetscCall(h5_read_rows(file, &field, H5T_NATIVE_INT64, 0, *count, column));
  for (size_t i = 0; i < *count; i++) (*ids)[i].index = (int64_t)column[i];
  field.name = seed.text;
  PetscCall(h5_read_rows(file, &field, H5T_NATIVE_UINT64, 0, *count, column));
  for (size_t i = 0; i < *count; i++) (*ids)[i].seed = column[i];
  return PetscFree(column);
}
