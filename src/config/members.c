/* The member of a Config that holds a key. */
#include "schema.h"

#include "config/spelling.h"

static const char OUT_OF_RANGE[] = "is out of range";

double member_number(const Config *config, KeyId id) {
  const void *field = (const char *)config + keys[id].offset;
  return keys[id].kind == KIND_REAL ? *(const double *)field : *(const int *)field;
}

void member_put_number(Config *config, KeyId id, double number) {
  const Key *key = &keys[id];
  void *field = (char *)config + key->offset;
  if (key->kind == KIND_INT || key->kind == KIND_CHOICE) *(int *)field = (int)number;
  if (key->kind == KIND_COUNT) *(int64_t *)field = (int64_t)number;
  if (key->kind == KIND_SEED) *(uint64_t *)field = (uint64_t)number;
  if (key->kind == KIND_REAL || key->kind == KIND_DURATION) *(double *)field = number;
}

/* False for NaN too. */
static bool within(const Key *key, double x) {
  return (key->traits & ABOVE_MIN ? x > key->min : x >= key->min) &&
         (key->traits & BELOW_MAX ? x < key->max : x <= key->max);
}

static const char *store_integer(void *field, const Key *key, int64_t n) {
  if (n < (int64_t)key->min || n > (int64_t)key->max - (key->traits & BELOW_MAX ? 1 : 0))
    return OUT_OF_RANGE;
  if (key->kind == KIND_COUNT)
    *(int64_t *)field = n;
  else
    *(int *)field = (int)n;
  return NULL;
}

static const char *store_reals(double *field, const Key *key, const double *x, int count) {
  for (int k = 0; k < count; k++)
    if (!within(key, x[k])) return OUT_OF_RANGE;
  for (int k = 0; k < count; k++) field[k] = x[k] == 0 ? 0 : x[k]; /* never -0 */
  return NULL;
}

static const char *store_set(unsigned *field, const Key *key, const char *text) {
  Span items[REQUEST_LIST_SIZE];
  int count;
  const char *cause = list_split(text, items, REQUEST_LIST_SIZE, &count);
  if (cause) return cause;
  unsigned set = 0;
  for (int k = 0; k < count; k++) {
    const int word = word_find(key->words, items[k].start, items[k].length);
    if (word < 0) return "is not known";
    if (word == 0 && count > 1) return "contradicts itself";
    if (word > 0) set |= 1U << (word - 1);
  }
  *field = set;
  return NULL;
}

const char *member_store(Config *config, KeyId id, const Value *value) {
  const Key *key = &keys[id];
  void *field = (char *)config + key->offset;
  switch (key->kind) {
  case KIND_INT:
  case KIND_COUNT:
    return store_integer(field, key, value->integer);
  case KIND_SEED:
    *(uint64_t *)field = value->unsigned_integer;
    return NULL;
  case KIND_REAL:
  case KIND_DURATION:
    return store_reals(field, key, &value->real, 1);
  case KIND_WEIGHTS:
    return store_reals(field, key, value->triple, 3);
  case KIND_SET:
    return store_set(field, key, value->text);
  case KIND_PATH:
    memset(field, 0, CONFIG_PATH_SIZE);
    append(field, CONFIG_PATH_SIZE, "%s", value->text);
    return NULL;
  default: {
    const int word = key->kind == KIND_SWITCH
                         ? switch_find(value->text)
                         : word_find(key->words, value->text, strlen(value->text));
    if (word < 0) return "is not known";
    if (key->kind == KIND_SWITCH)
      *(bool *)field = word;
    else
      *(int *)field = word;
    return NULL;
  }
  }
}
