/* A request while it is being read, on one rank. Errors here are on PETSC_COMM_SELF. */
#pragma once

#include "table.h"

enum { INPUT_SIZE_LIMIT = 1 << 20 };

typedef struct {
  Command command;
  Request request;
  const char *input;       /* the file's path, or NULL */
  int line[KEY_COUNT];     /* where the file sets a key, or 0 */
  bool flagged[KEY_COUNT]; /* whether a flag does */
} Draft;

static inline bool draft_has(const Draft *draft, KeyId key) {
  return draft->flagged[key] || draft->line[key];
}

/* The steps, in their order. */
Draft draft_start(Command command);
PetscErrorCode draft_read_flags(Draft *draft, int argc, char **argv);
PetscErrorCode draft_read_file(Draft *draft);
PetscErrorCode draft_read_bytes(Draft *draft, const char *bytes, size_t size); /* the file's */
PetscErrorCode draft_apply_rules(Draft *draft);
PetscErrorCode draft_name_outputs(Draft *draft);

/* Sets a key from what the user typed. */
PetscErrorCode value_read(Request *request, Command command, KeyId key, const char *typed);

/* For messages: "precision = single (job.in, line 4)". */
typedef struct {
  char text[3 * sizeof(Phrase)];
} Citation;
Citation draft_cite(const Draft *draft, KeyId key);
