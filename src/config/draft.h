/* A request while it is being read, on one rank. Errors here are on PETSC_COMM_SELF. */
#pragma once

#include "base/error.h"
#include "schema.h"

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

Draft draft_start(Command command);

/* For messages: "precision = single (job.in, line 4)". */
typedef struct {
  char text[3 * sizeof(Phrase)];
} Mention;
Mention draft_mention(const Draft *draft, KeyId key);
