/* Turns the text of one value into its place in a Request. */
#pragma once

#include "draft.h"

PetscErrorCode value_read(Request *request, Command command, KeyId key, const char *typed);
