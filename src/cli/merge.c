#include "commands.h"

#include "config/keys.h"
#include "results/files.h"

static PetscErrorCode merge(int argc, char **argv) {
  const char *output = NULL;
  bool overwrite = false;
  int files = 0;
  for (int i = 0; i < argc; i++) {
    char *word = argv[i];
    const bool joined = !strncmp(word, "--output=", 9);
    if (joined || !strcmp(word, "--output")) {
      PetscCheck(!output && (joined || i + 1 < argc), PETSC_COMM_SELF, ERR_INPUT,
                 "--output takes one path, once");
      output = joined ? word + 9 : argv[++i];
    } else if (!strcmp(word, "--overwrite") || !strncmp(word, "--overwrite=", 12)) {
      const bool follows = !word[11] && i + 1 < argc && switch_find(argv[i + 1]) >= 0;
      const char *value = word[11] ? word + 12 : follows ? argv[++i] : "true";
      overwrite = switch_find(value) == 1;
      PetscCheck(switch_find(value) >= 0, PETSC_COMM_SELF, ERR_INPUT,
                 "--overwrite is true or false, not '%s'", value);
    } else {
      PetscCheck(strncmp(word, "--", 2), PETSC_COMM_SELF, ERR_INPUT,
                 "merge has no flag %s; it takes --output and --overwrite", word);
      argv[files++] = word;
    }
  }
  PetscCheck(output && files > 0, PETSC_COMM_SELF, ERR_INPUT,
             "merge needs an output and at least one file: qhl merge --output OUT FILE...");
  return files_merge(output, overwrite, files, argv);
}

PetscErrorCode command_merge(int argc, char **argv, Status *status) {
  (void)status;
  return error_share(PETSC_COMM_WORLD, is_rank_0() ? merge(argc, argv) : PETSC_SUCCESS);
}
