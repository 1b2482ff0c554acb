/* The loops for every processor of the platform: SSE2 on x86-64, NEON on ARM. */
#include <string.h>

#include "simd.h"

#define TIER ccl_baseline_loops
#define TIER_NAME "baseline"
#include "tier.h"
