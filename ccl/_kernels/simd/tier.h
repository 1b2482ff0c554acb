/* One build of all the loops. The including file defines TIER and TIER_NAME. */
#ifdef _MSC_VER
#define RESTRICT __restrict
#define PIN(pointer)
#else
#define RESTRICT restrict
/* Keeps a pointer in one register. Intel splits a vector load that is indexed by two. */
#define PIN(pointer) __asm__("" : "+r"(pointer))
#endif

#include "lanes.h"

#include "counting.h"
#include "elementwise.h"
#include "lookup.h"
#include "recursions.h"

const Tier TIER = {
    .name = TIER_NAME,
    .pack_bits = pack_bits,
    .flip_bits = flip_bits,
    .count_full = count_full,
    .count_soft = count_soft,
    .count_listed = count_listed,
    .add_xlogx = add_xlogx,
    .exp_or_zero = exp_or_zero,
    .relax = relax,
    .flip_bytes = flip_bytes,
    .number_days = number_days,
    .gather = gather,
    .scatter = scatter,
    .forward = forward,
    .backward = backward,
};
