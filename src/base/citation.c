#include "base/citation.h"

#include "base/version.h"

/* CITATION.cff says the same. */
static const char BIBTEX[] =
    "@Misc{moore-liouvillian,\n"
    "  author = {Joel E. Moore},\n"
    "  title  = {Conservation laws in the quantum {Hall} {Liouvillian} theory and its "
    "generalizations}\n"
    "}\n"
    "@Misc{qhl,\n"
    "  author = {{The qhl authors}},\n"
    "  title  = {{qhl}: {Monte Carlo} for the quantum {Hall} {Liouvillian} theory},\n"
    "  note   = {Version " QHL_VERSION "}\n"
    "}\n";

PetscErrorCode citations_register(void) {
  static PetscBool registered;
  return PetscCitationsRegister(BIBTEX, &registered);
}
