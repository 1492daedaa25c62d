#include "bins.h"

#include "checksum.h"

/* In the order of writing, so that each axis comes before what it labels. */
enum { BIN, COLUMN, FIRST, LAST, SEED, COUNT, MEAN, DEVIATION = MEAN + 2, PARTS = DEVIATION + 2 };

static const char *const names[PARTS] = {
    BINS_GROUP "/bin",           BINS_GROUP "/n",         BINS_GROUP "/first",
    BINS_GROUP "/last",          BINS_GROUP "/seed",      BINS_GROUP "/count",
    BINS_GROUP "/mean_real",     BINS_GROUP "/mean_imag", BINS_GROUP "/deviation_real",
    BINS_GROUP "/deviation_imag"};

static Field field_of(int part, const Layout *layout, size_t bins, size_t ranges) {
  static const char *const descriptions[PARTS] = {
      "realization i is in bin i mod bins",
      "mode number; for any that is missing, tau(n) is the conjugate of tau(-n)",
      "first index of each range of realizations that the bins hold",
      "last index of each range",
      "seed of each range",
      "realizations in each bin",
      "real part of the mean of tau over all that the bins hold",
      "imaginary part of the mean of tau over all that the bins hold",
      "real part of each bin's mean of tau, minus mean_real",
      "imaginary part of each bin's mean of tau, minus mean_imag"};
  const size_t times = layout->binned.fields[0].shape[0],
               columns = layout->binned.fields[0].shape[1];
  const char *name = names[part], *description = descriptions[part];
  if (part >= DEVIATION)
    return (Field){
        name, description, 3, {names[BIN], "time", names[COLUMN]}, .shape = {bins, times, columns}};
  if (part >= MEAN)
    return (Field){name, description, 2, {"time", names[COLUMN]}, .shape = {times, columns}};
  if (part == COLUMN) return field_axis(name, description, columns);
  if (part == BIN || part == COUNT)
    return (Field){name, description, 1, {names[BIN]}, .shape = {bins}};
  return (Field){name, description, 1, {names[FIRST]}, .shape = {ranges}};
}

static hid_t type_of(int part) {
  if (part >= MEAN) return part >= DEVIATION ? H5T_NATIVE_FLOAT : H5T_NATIVE_DOUBLE;
  return part == SEED ? H5T_NATIVE_UINT64 : H5T_NATIVE_INT64;
}

static PetscErrorCode write_part(hid_t file, const Result *r, int part, const void *data) {
  const Field field = field_of(part, &r->layout, r->config.bins, r->bins.held.count);
  PetscCall(checksum_write_dataset(file, &field, type_of(part), data));
  return checksum_attach(file, field.name);
}

static PetscErrorCode write_labels(hid_t file, const Result *r, int part) {
  const size_t length = field_of(part, &r->layout, r->config.bins, r->bins.held.count).shape[0];
  const Range *ranges = r->bins.held.list;
  uint64_t *labels;
  PetscCall(PetscMalloc1(length, &labels));
  for (size_t i = 0; i < length; i++)
    labels[i] = part == BIN      ? i
                : part == COLUMN ? i - r->config.nphi / 2
                : part == SEED   ? ranges[i].first.seed
                               : (uint64_t)(part == FIRST ? ranges[i].first.index : ranges[i].last);
  PetscCall(write_part(file, r, part, labels));
  return PetscFree(labels);
}

/* Single precision would lose the scatter of a mean near 1, but keeps 7 digits of a deviation. */
static PetscErrorCode write_values(hid_t file, const Result *r, int f, const int64_t *counts) {
  const size_t bins = r->config.bins, stride = r->layout.binned.size,
               size = r->layout.binned.fields[f].size;
  const double *sums = r->bins.sums + r->layout.binned.fields[f].offset;
  const double total = ranges_size(&r->bins.held);
  double *mean;
  float *deviations;
  PetscCall(PetscCalloc2(size, &mean, bins * size, &deviations));
  for (size_t b = 0; b < bins; b++)
    for (size_t i = 0; i < size; i++) mean[i] += sums[b * stride + i];
  for (size_t i = 0; i < size; i++) mean[i] /= total;
  for (size_t b = 0; b < bins; b++)
    for (size_t i = 0; i < size && counts[b] > 0; i++)
      deviations[b * size + i] = (float)(sums[b * stride + i] / counts[b] - mean[i]);
  PetscCall(write_part(file, r, MEAN + f, mean));
  PetscCall(write_part(file, r, DEVIATION + f, deviations));
  return PetscFree2(mean, deviations);
}

PetscErrorCode write_bins(hid_t file, const Result *r) {
  if (r->bins.held.count == 0) return PETSC_SUCCESS;
  int64_t counts[BINS_LIMIT] = {0};
  for (size_t i = 0; i < r->bins.held.count; i++)
    bins_count(r->config.bins, r->bins.held.list[i], counts);
  for (int part = 0; part < COUNT; part++) PetscCall(write_labels(file, r, part));
  PetscCall(write_part(file, r, COUNT, counts));
  for (int f = 0; f < r->layout.binned.count; f++) PetscCall(write_values(file, r, f, counts));
  return PETSC_SUCCESS;
}

int bins_in_file(hid_t file) {
  Field field = {.name = names[BIN]};
  const bool ours = checksum_is_attached(file, field.name) && !h5_read_shape(file, &field, NULL);
  return ours && field.shape[0] <= BINS_LIMIT ? (int)field.shape[0] : 0;
}

bool bins_attribute_is_ours(hid_t file) {
  Value value = {.type = VALUE_REAL};
  return bins_in_file(file) > 0 || (!h5_read_attribute(file, "bins", &value) && value.real == 0);
}

PetscErrorCode bins_verify(const Reader *reader) {
  for (int part = 0; part < PARTS && reader->bins > 0; part++)
    PetscCheck(checksum_holds(reader->file, names[part]), PETSC_COMM_SELF, ERR_FAILED,
               "the checksum fails for '%s'", names[part]);
  return PETSC_SUCCESS;
}

static PetscErrorCode read_part(const Reader *reader, int part, size_t ranges, void *data) {
  const Field field = field_of(part, &reader->layout, reader->bins, ranges);
  return h5_read_rows(reader->file, &field, type_of(part), 0, field.shape[0], data);
}

PetscErrorCode reader_count_binned(const Reader *reader, int64_t *binned) {
  int64_t counts[BINS_LIMIT];
  *binned = 0;
  if (reader->bins > 0) PetscCall(read_part(reader, COUNT, 0, counts));
  for (int b = 0; b < reader->bins; b++) *binned += counts[b];
  return PETSC_SUCCESS;
}

/* None is taken if the result has one of them, as it may after a salvage by an older release. */
static PetscErrorCode load_ranges(const Reader *reader, Result *r, bool *taken) {
  Field field = {.name = names[FIRST]};
  PetscCall(h5_read_shape(reader->file, &field, NULL));
  const size_t count = field.shape[0];
  int64_t *first, *last;
  uint64_t *seed;
  PetscCall(PetscMalloc3(count, &first, count, &last, count, &seed));
  PetscCall(read_part(reader, FIRST, count, first));
  PetscCall(read_part(reader, LAST, count, last));
  PetscCall(read_part(reader, SEED, count, seed));
  *taken = true;
  for (size_t i = 0; i < count; i++)
    *taken &= !ranges_meet(&r->bins.fresh, (Range){{seed[i], first[i]}, last[i]});
  for (size_t i = 0; i < count && *taken; i++)
    PetscCall(ranges_add(&r->bins.fresh, (Range){{seed[i], first[i]}, last[i]}));
  return PetscFree3(first, last, seed);
}

static PetscErrorCode load_values(const Reader *reader, Result *r, int f, const int64_t *counts) {
  const Field *field = &r->layout.binned.fields[f];
  double *mean, *sums;
  float *deviations;
  PetscCall(PetscMalloc2(field->size, &mean, reader->bins * field->size, &deviations));
  PetscCall(read_part(reader, MEAN + f, 0, mean));
  PetscCall(read_part(reader, DEVIATION + f, 0, deviations));
  for (int b = 0; b < reader->bins; b++) {
    PetscCall(bins_sums(r, b, &sums));
    for (size_t i = 0; i < field->size; i++)
      sums[field->offset + i] += counts[b] * (mean[i] + deviations[b * field->size + i]);
  }
  return PetscFree2(mean, deviations);
}

PetscErrorCode bins_load(const Reader *reader, Result *r) {
  if (reader->bins == 0 || r->config.bins == 0) return PETSC_SUCCESS;
  bool taken = false;
  int64_t counts[BINS_LIMIT];
  if (reader->bins % r->config.bins == 0) PetscCall(load_ranges(reader, r, &taken));
  if (!taken) {
    warn("the bins of '%s' do not fit with the others, and are left out", reader->path);
    return PETSC_SUCCESS;
  }
  PetscCall(read_part(reader, COUNT, 0, counts));
  for (int f = 0; f < r->layout.binned.count; f++) PetscCall(load_values(reader, r, f, counts));
  return PETSC_SUCCESS;
}
