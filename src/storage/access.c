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

#ifdef __linux__
static const char POSIX_ACL[] = "system.posix_acl_access";
static char value[1 << 16]; /* the kernel's limit */

/* ACLs, POSIX's and NFSv4's, are among the "system." attributes. */
static void copy_extended_attributes(const char *path, const char *to, const char *family) {
  static char names[sizeof value];
  const ssize_t length = listxattr(path, names, sizeof names);
  for (const char *name = names; name - names < length; name += strlen(name) + 1) {
    if (strncmp(name, family, strlen(family)) != 0) continue;
    const ssize_t size = getxattr(path, name, value, sizeof value);
    if (size >= 0) setxattr(to, name, value, size, 0);
  }
}

/* For a file of another group: named users and groups keep their rights, and the file's own group
 * gets `rights`. An NFSv4 ACL is dropped. */
static void copy_acl_regrouped(const char *path, const char *to, char rights) {
  enum { HEAD = 4, ENTRY = 8, OWN_GROUP = 4, RIGHTS_AT = 2 }; /* as in linux/posix_acl_xattr.h */
  const ssize_t size = getxattr(path, POSIX_ACL, value, sizeof value);
  for (ssize_t at = HEAD; at + ENTRY <= size; at += ENTRY)
    if (value[at] == OWN_GROUP) value[at + RIGHTS_AT] = rights;
  if (size > 0) setxattr(to, POSIX_ACL, value, size, 0);
}
#endif

bool access_copy(const char *path, const struct stat *entry, const char *to) {
#ifdef __linux__
  removexattr(to, POSIX_ACL); /* what the folder handed down */
  copy_extended_attributes(path, to, "user.");
#endif
  const bool grouped = !chown(to, entry->st_uid, entry->st_gid) || !chown(to, -1, entry->st_gid);
  const mode_t mode = entry->st_mode & 0777, others = mode & 07;
  chmod(to, grouped ? mode : (mode & 0707) | others << 3); /* no gift to another group */
#ifdef __linux__
  if (grouped)
    copy_extended_attributes(path, to, "system.");
  else
    copy_acl_regrouped(path, to, (char)others);
#else
  (void)path;
#endif
  return grouped;
}
