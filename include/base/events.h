/* The phases that -log_view reports. */
#pragma once

#include "base/compat.h"

typedef enum {
  EVENT_DISORDER,
  EVENT_ASSEMBLY,
  EVENT_BOUND,
  EVENT_PROPAGATION,
  EVENT_REDUCTION,
  EVENT_OUTPUT,
  EVENT_COUNT
} Event;

PetscErrorCode event_begin(Event event);
PetscErrorCode event_end(Event event);
