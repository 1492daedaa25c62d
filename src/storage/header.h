/* A file's root attributes. */
#pragma once

#include "config/keys.h"

enum { NOTE_SIZE = 256, NEWEST_FORMAT = 2 };

typedef struct {
  char kind[NOTE_SIZE]; /* "run", "meanfield" or "verify" */
  Config config;
  char created[NOTE_SIZE]; /* empty until the first write */
  double core_seconds;
  int64_t count; /* of samples */
} Header;

static inline bool header_is_run(const Header *header) {
  return !strcmp(header->kind, "run");
}

static inline bool header_is_meanfield(const Header *header) {
  return !strcmp(header->kind, "meanfield");
}

/* The one attribute that a Config cannot hold: N = ∞. */
static inline bool header_has_infinite(const Header *header, int key) {
  return header_is_meanfield(header) && !strcmp(key_name(key), "flavors");
}
