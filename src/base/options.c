#include "base/options.h"

#include "base/error.h"

static bool read_at_the_end(const char *name) {
  static const char *const prefixes[] = {"options_left", "options_view", "citations",
                                         "objects_dump", "objects_left", "get_total_flops",
                                         "mpidump",      "nox"};
  for (size_t i = 0; i < sizeof prefixes / sizeof *prefixes; i++)
    if (!strncmp(name, prefixes[i], strlen(prefixes[i]))) return true;
  return false;
}

PetscErrorCode options_report_unused(void) {
  static bool reported;
  if (reported) return PETSC_SUCCESS;
  reported = true;
  PetscInt count;
  char **names, **values;
  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt i = 0; i < count; i++)
    if (!read_at_the_end(names[i]))
      warn("the PETSc option -%s has no effect: it is misspelt, or not for this method", names[i]);
  return PetscOptionsLeftRestore(NULL, &count, &names, &values);
}
