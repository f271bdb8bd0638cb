#pragma once

#include <cstdint>  // defines __GLIBC__

// Compiles a function for the baseline and for AVX2; the loader picks one, which needs glibc's ifunc.
#if defined(__x86_64__) && defined(__GLIBC__)
#define MBCLASS_VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define MBCLASS_VECTORISED
#endif
