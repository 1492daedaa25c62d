#include "base/events.h"

static PetscClassId class_id;
static PetscLogEvent ids[EVENT_COUNT];

PetscErrorCode event_begin(Event event) {
  static const char *const names[EVENT_COUNT] = {"QhlDisorder",    "QhlAssembly",  "QhlBound",
                                                 "QhlPropagation", "QhlReduction", "QhlOutput"};
  /* All at once, since every rank must know the same events, even one without realizations. */
  if (!class_id) {
    PetscCall(PetscClassIdRegister("qhl", &class_id));
    for (int e = 0; e < EVENT_COUNT; e++)
      PetscCall(PetscLogEventRegister(names[e], class_id, &ids[e]));
  }
  PetscCall(PetscLogEventBegin(ids[event], 0, 0, 0, 0));
  return PETSC_SUCCESS;
}

PetscErrorCode event_end(Event event) {
  PetscCall(PetscLogEventEnd(ids[event], 0, 0, 0, 0));
  return PETSC_SUCCESS;
}
