/* The loops for AVX2. Nothing else is built with it, and nothing here runs before the probe. */
#include <string.h>

#include "simd.h"

#ifdef CCL_X86
#include <immintrin.h>

/* MSVC has no such pragma: setup.py gives this file /arch:AVX2. */
#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx2")
#endif

#define TIER_AVX2
#define TIER ccl_avx2_loops
#define TIER_NAME "avx2"
#include "tier.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
