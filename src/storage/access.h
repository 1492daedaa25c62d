/* Who may use a result, and who is using it. */
#pragma once

#include "base/compat.h"

#include <sys/stat.h>

/* Whether HDF5 in another program has it open for writing, and locks are to be heeded. */
bool access_is_held(const char *path);
#define HELD_ELSEWHERE                                                                             \
  "is in use by another program, such as a notebook that has it open for writing; close it "       \
  "there (HDF5_USE_FILE_LOCKING=FALSE ignores the lock)"

/* ERR_INPUT if the result is read-only or held. A rename would heed neither. */
PetscErrorCode access_check_replaceable(const char *path, const struct stat *entry);

/* Gives the file `to` the result's owner, group, mode, ACL and other extended attributes, as far as
 * the system allows. False if it does not allow the group. */
bool access_copy(const char *path, const struct stat *entry, const char *to);
