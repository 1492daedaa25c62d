#include "access.h"

#include "base/error.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/xattr.h>
#endif

bool access_is_held(const char *path) {
  const char *locking = getenv("HDF5_USE_FILE_LOCKING");
  if (locking && (!strcmp(locking, "FALSE") || !strcmp(locking, "0"))) return false;
  const int file = open(path, O_RDONLY | O_CLOEXEC);
  if (file < 0) return false;
  const bool held = flock(file, LOCK_SH | LOCK_NB) && errno == EWOULDBLOCK;
  close(file);
  return held;
}

PetscErrorCode access_check_replaceable(const char *path, const struct stat *entry) {
  PetscCheck(entry->st_mode & 0222 && !access(path, W_OK), PETSC_COMM_SELF, ERR_INPUT,
             "output '%s' is read-only; make it writable, or choose another output", path);
  PetscCheck(!access_is_held(path), PETSC_COMM_SELF, ERR_INPUT, "output '%s' " HELD_ELSEWHERE,
             path);
  return PETSC_SUCCESS;
}

/* ACLs, POSIX's and NFSv4's, are among the "system." attributes. */
static void copy_extended_attributes(const char *path, const char *to, const char *family) {
#ifdef __linux__
  static char names[1 << 16], value[1 << 16]; /* the kernel's limits */
  const ssize_t length = listxattr(path, names, sizeof names);
  for (const char *name = names; name - names < length; name += strlen(name) + 1) {
    if (strncmp(name, family, strlen(family)) != 0) continue;
    const ssize_t size = getxattr(path, name, value, sizeof value);
    if (size >= 0) setxattr(to, name, value, size, 0);
  }
#else
  (void)path, (void)to, (void)family;
#endif
}

bool access_copy(const char *path, const struct stat *entry, const char *to) {
#ifdef __linux__
  removexattr(to, "system.posix_acl_access"); /* what the folder handed down */
#endif
  copy_extended_attributes(path, to, "user.");
  const bool grouped = !chown(to, entry->st_uid, entry->st_gid) || !chown(to, -1, entry->st_gid);
  const mode_t mode = entry->st_mode & 0777;
  chmod(to, grouped ? mode : (mode & 0707) | (mode & 07) << 3); /* no gift to another group */
  copy_extended_attributes(path, to, "system.");
  return grouped;
}
