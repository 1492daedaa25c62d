/* HDF5 keeps texts and lists of scales in heaps that have no checksum, and loops for ever on a heap
 * with a zeroed stretch. So each is walked here first. */
#pragma once

#include <hdf5.h>
#include <stdbool.h>

/* True if reading this attribute, of a file from h5_open(), would hang. */
bool heap_is_damaged(hid_t attribute);
