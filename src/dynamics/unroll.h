/* For inner loops whose sizes become constants once they are inlined. */
#pragma once

#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")
