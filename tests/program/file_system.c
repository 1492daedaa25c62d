/* Preloaded into qhl, this stands in for the file systems of clusters. STAND_IN says which:
 *   names     NFS: every rank but 0 remembers the file that it first opened under a name
 *   previous  worse: such a rank gets the result itself for a temporary file
 *   mpi-io    the same, but only when the MPI library asks
 *   no-room   space cannot be reserved, and posix_fallocate's emulation is a fault
 *   odd-room  the same, said with the kernel's own errno, which no header names
 *   no-quota  the quota is used up
 *   no-links  there are no hard links
 *   no-group  the user is not in the result's group
 *   nfs-lock  a read-only lock file binds root too, and takes no exclusive lock */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static bool acting_as(const char *kind) {
  const char *wanted = getenv("STAND_IN");
  return wanted && !strcmp(wanted, kind);
}

static int fail(int reason) {
  errno = reason;
  return -1;
}

static int really_open(const char *path, int flags, int mode) {
  return (int)syscall(SYS_openat, AT_FDCWD, path, flags, mode);
}

static int open_remembered(const char *path, int flags, int mode) {
  static char name[4096], handle[64];
  if (!strcmp(name, path)) return really_open(handle, flags, mode);
  const int file = really_open(path, flags, mode);
  if (file < 0) return file;
  snprintf(name, sizeof name, "%s", path);
  snprintf(handle, sizeof handle, "/proc/self/fd/%d", dup(file));
  return file;
}

int open(const char *file, int oflag, ...) {
  va_list rest;
  va_start(rest, oflag);
  const int mode = oflag & O_CREAT ? va_arg(rest, int) : 0;
  va_end(rest);
  struct stat entry;
  if (acting_as("nfs-lock") && oflag & O_RDWR && !stat(file, &entry) && !(entry.st_mode & 0222))
    return fail(EACCES);
  const char *rank = getenv("OMPI_COMM_WORLD_RANK"), *ending = strstr(file, ".h5.tmp.");
  if (!ending || !rank || !strcmp(rank, "0")) return really_open(file, oflag, mode);
  if (acting_as("names")) return open_remembered(file, oflag, mode);
  Dl_info caller;
  const bool by_mpi =
      dladdr(__builtin_return_address(0), &caller) && strstr(caller.dli_fname, ".so");
  char result[4096];
  snprintf(result, sizeof result, "%.*s.h5", (int)(ending - file), file);
  const bool misled = acting_as("previous") || (acting_as("mpi-io") && by_mpi);
  return really_open(misled ? result : file, oflag, mode);
}

int fallocate(int fd, int mode, off_t offset, off_t len) {
  if (acting_as("no-room")) return fail(EOPNOTSUPP);
  if (acting_as("odd-room")) return fail(524);
  if (acting_as("no-quota")) return fail(EDQUOT);
  return (int)syscall(SYS_fallocate, fd, mode, offset, len);
}

int link(const char *from, const char *to) {
  return acting_as("no-links") ? fail(EPERM) : linkat(AT_FDCWD, from, AT_FDCWD, to, 0);
}

int chown(const char *file, uid_t owner, gid_t group) {
  return acting_as("no-group") ? fail(EPERM) : fchownat(AT_FDCWD, file, owner, group, 0);
}

int flock(int fd, int operation) {
  const bool read_only = (fcntl(fd, F_GETFL) & O_ACCMODE) == O_RDONLY;
  if (acting_as("nfs-lock") && read_only && operation & LOCK_EX) return fail(EBADF);
  return (int)syscall(SYS_flock, fd, operation);
}

int posix_fallocate(int fd, off_t offset, off_t len) {
  if (acting_as("no-room")) abort();
  return fallocate(fd, 0, offset, len) ? errno : 0;
}
