/* One process's hold on an output path: the lock, the temporary file and the rename. No MPI. */
#pragma once

#include "config/config.h"

#include <sys/stat.h>

enum { CLAIM_PATH_SIZE = CONFIG_PATH_SIZE + 64 };

typedef struct {
  char path[CONFIG_PATH_SIZE]; /* with a symbolic link followed */
  char lock_path[CLAIM_PATH_SIZE], temporary[CLAIM_PATH_SIZE];
  int lock;
  bool exists;
  struct stat seen; /* the file as this process found it or left it */
} Claim;

PetscErrorCode claim_take(const char *path, Claim *claim);
void claim_release(Claim *claim);

/* Starts the temporary file with these bytes, and makes sure of room for `reserve` more. */
PetscErrorCode claim_start_file(const Claim *claim, const void *bytes, size_t size, double reserve);

/* Syncs the temporary file and renames it over the result. */
PetscErrorCode claim_commit(Claim *claim);
