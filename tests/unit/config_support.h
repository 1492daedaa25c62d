/* What the tests of src/config share. Each test program works in a folder of its own. */
#pragma once

#include "harness.h"

#include "config/keys.h"
#include "config/request.h"

#include <ftw.h>
#include <unistd.h>

#define COUNT(array) ((int)PETSC_STATIC_ARRAY_LENGTH(array))

static Request request; /* the latest that was parsed */
static char folder[CONFIG_PATH_SIZE];

static inline int enter_folder(void **state __attribute__((unused))) {
  snprintf(folder, sizeof folder, "%s/qhl-XXXXXX", getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp");
  return !mkdtemp(folder) || chdir(folder);
}

static inline int remove_entry(const char *path, const struct stat *status, int type,
                               struct FTW *walk) {
  (void)status, (void)type, (void)walk;
  return remove(path);
}

static inline int leave_folder(void **state __attribute__((unused))) {
  return nftw(folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

static inline void save(const char *path, const void *bytes, size_t size) {
  FILE *file = fopen(path, "wb");
  assert_non_null(file);
  assert_int_equal(fwrite(bytes, 1, size, file), size);
  assert_int_equal(fclose(file), 0);
}

/* Splits at spaces; a ~ stands for a space within a word. */
static inline int split_words(const char *line, char **words) {
  static char copy[4 * CONFIG_PATH_SIZE];
  snprintf(copy, sizeof copy, "%s", line);
  int count = 0;
  for (char *word = strtok(copy, " "); word; word = strtok(NULL, " ")) {
    for (char *c = word; (c = strchr(c, '~'));) *c = ' ';
    words[count++] = word;
  }
  words[count] = NULL;
  return count;
}

/* `text`, unless it is NULL, is saved as job.in, which `flags` must then name. */
static inline PetscErrorCode parse(Command command, const char *text, const char *flags) {
  char *words[128];
  if (text) save("job.in", text, strlen(text));
  return request_parse(command, split_words(flags, words), words, &request);
}

static inline PetscErrorCode parse_flags(const char *flags) {
  return parse(COMMAND_RUN, NULL, flags);
}
static inline PetscErrorCode parse_file(const char *text) {
  return parse(COMMAND_RUN, text, "job.in");
}

/* Every case's value of a key, with | between them. */
static inline const char *values_of(const char *name) {
  static char text[2 * CONFIG_PATH_SIZE];
  int key = 0;
  while (key < key_count() && strcmp(key_name(key), name) != 0) key++;
  assert_true(key < key_count());
  size_t used = 0;
  for (int k = 0; k < request_case_count(&request); k++) {
    const Config config = request_case(&request, k);
    if (k) text[used++] = '|';
    key_text(&config, key, text + used, sizeof text - used);
    used = strlen(text);
  }
  return text;
}
