/* Moves values between a Config and the form in which they are stored, checking their ranges. */
#include "table.h"

#include "base/decimal.h"
#include "base/duration.h"
#include "text.h"

static const char OUT_OF_RANGE[] = "is out of range";

ValueType key_type(KeyId key) {
  switch (keys[key].kind) {
  case KIND_INT:
  case KIND_COUNT:
    return VALUE_INTEGER;
  case KIND_SEED:
    return VALUE_UNSIGNED;
  case KIND_REAL:
  case KIND_DURATION:
    return VALUE_REAL;
  case KIND_WEIGHTS:
    return VALUE_TRIPLE;
  default:
    return VALUE_TEXT;
  }
}

double key_number(const Config *config, KeyId id) {
  const void *field = (const char *)config + keys[id].offset;
  return keys[id].kind == KIND_REAL ? *(const double *)field : *(const int *)field;
}

void key_put_number(Config *config, KeyId id, double number) {
  const Key *key = &keys[id];
  void *field = (char *)config + key->offset;
  if (key->kind == KIND_INT || key->kind == KIND_CHOICE) *(int *)field = (int)number;
  if (key->kind == KIND_COUNT) *(int64_t *)field = (int64_t)number;
  if (key->kind == KIND_SEED) *(uint64_t *)field = (uint64_t)number;
  if (key->kind == KIND_REAL || key->kind == KIND_DURATION) *(double *)field = number;
}

Config config_defaults(void) {
  Config config;
  memset(&config, 0, sizeof config); /* the padding too, so that memcmp works */
  for (KeyId id = 0; id < KEY_COUNT; id++) key_put_number(&config, id, keys[id].initial);
  ensemble_weights(config.ensemble, config.weights);
  return config;
}

void key_get(const Config *config, int key, Value *value) {
  const Key *entry = &keys[key];
  const void *field = (const char *)config + entry->offset;
  const char *text = NULL;
  memset(value, 0, sizeof *value);
  value->type = key_type(key);
  switch (entry->kind) {
  case KIND_INT:
    value->integer = *(const int *)field;
    break;
  case KIND_COUNT:
    value->integer = *(const int64_t *)field;
    break;
  case KIND_SEED:
    value->unsigned_integer = *(const uint64_t *)field;
    break;
  case KIND_REAL:
  case KIND_DURATION:
    value->real = *(const double *)field;
    break;
  case KIND_WEIGHTS:
    memcpy(value->triple, field, sizeof value->triple);
    break;
  case KIND_CHOICE:
    text = entry->words[*(const int *)field];
    break;
  case KIND_SET:
    for (int k = 1; entry->words[k]; k++)
      if (*(const unsigned *)field & 1U << (k - 1))
        append(value->text, sizeof value->text, "%s%s", *value->text ? "," : "", entry->words[k]);
    if (!*value->text) text = entry->words[0];
    break;
  case KIND_SWITCH:
    text = *(const bool *)field ? "true" : "false";
    break;
  case KIND_PATH:
    text = field;
    break;
  }
  if (text) append(value->text, sizeof value->text, "%s", text);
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

const char *key_store(Config *config, KeyId id, const Value *value) {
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

static void value_text(const Key *key, const Value *value, char *text, size_t size) {
  switch (value->type) {
  case VALUE_INTEGER:
    snprintf(text, size, "%lld", (long long)value->integer);
    break;
  case VALUE_UNSIGNED:
    snprintf(text, size, "%llu", (unsigned long long)value->unsigned_integer);
    break;
  case VALUE_REAL:
    if (key->traits & ZERO_IS_NONE && value->real == 0)
      snprintf(text, size, "none");
    else
      snprintf(text, size, "%s",
               key->kind == KIND_DURATION ? duration_exact_text(value->real).text
                                          : real_text(value->real).text);
    break;
  case VALUE_TRIPLE:
    snprintf(text, size, "%s %s %s", real_text(value->triple[0]).text,
             real_text(value->triple[1]).text, real_text(value->triple[2]).text);
    break;
  case VALUE_TEXT:
    snprintf(text, size, "%s", value->text);
    break;
  }
}

void key_text(const Config *config, int key, char *text, size_t size) {
  Value value;
  key_get(config, key, &value);
  value_text(&keys[key], &value, text, size);
}

Phrase key_phrase(const Config *config, KeyId key) {
  Phrase phrase;
  key_text(config, key, phrase.text, sizeof phrase.text);
  return phrase;
}

PetscErrorCode key_refuse(KeyId key, const char *typed, const char *cause) {
  SETERRQ(PETSC_COMM_SELF, ERR_INPUT, "%s = %s %s; it must be %s", keys[key].name,
          *typed ? shown(typed).text : "\"\"", cause, key_allowed(key).text);
}

PetscErrorCode key_set(Config *config, int key, const Value *value) {
  const char *cause =
      value->type == key_type(key) ? key_store(config, key, value) : "has the wrong type";
  if (!cause) return PETSC_SUCCESS;
  Phrase typed;
  value_text(&keys[key], value, typed.text, sizeof typed.text);
  return key_refuse(key, typed.text, cause);
}

int key_of_different_physics(const Config *a, const Config *b) {
  /* The text of a value reads back exactly, so equal texts mean equal values. */
  for (KeyId id = 0; id < KEY_COUNT; id++)
    if (keys[id].traits & PHYSICS && strcmp(key_phrase(a, id).text, key_phrase(b, id).text) != 0)
      return id;
  return -1;
}
