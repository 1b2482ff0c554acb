/* One build of all the loops. The including file defines TIER and TIER_NAME. */
#ifdef _MSC_VER
#pragma fp_contract(off) /* Before Visual Studio 2022, /fp:precise may fuse multiply-adds. */
#define RESTRICT __restrict
#define INLINE __forceinline
#define ALIGNED __declspec(align(64))
#define PIN(pointer)
#else
#define ALIGNED __attribute__((aligned(64)))
#define RESTRICT restrict
#define INLINE inline __attribute__((always_inline))
/* Keeps a pointer in one register. Intel splits a vector load that is indexed by two. */
#define PIN(pointer) __asm__("" : "+r"(pointer))
#endif

/* Run a statement with n a constant equal to a count from 1 to 8, so that its loops unroll. */
#define WITH(constant, statement) case constant: { const int n = constant; statement; } break;
#define UNROLLED(count, statement)                                                           \
    switch (count) {                                                                         \
        WITH(1, statement) WITH(2, statement) WITH(3, statement) WITH(4, statement)          \
        WITH(5, statement) WITH(6, statement) WITH(7, statement) WITH(8, statement)          \
    }

#include "lanes.h"

#include "bins.h"
#include "counting.h"
#include "elementwise.h"
#include "links.h"
#include "logistic.h"
#include "lookup.h"
#include "recursions.h"
#include "ridge.h"
#include "weights.h"
/* It builds on links.h and weights.h. */
#include "pages.h"

const Tier TIER = {
    .name = TIER_NAME,
    .pack_bits = pack_bits,
    .transpose_bits = transpose_bits,
    .count_full = count_full,
    .count_soft = count_soft,
    .count_listed = count_listed,
    .count_pairs = count_pairs,
    .add_xlogx = add_xlogx,
    .exp_or_zero = exp_or_zero,
    .relax = relax,
    .add_xlogx_each = add_xlogx_each,
    .bin_days = bin_days,
    .fold_bins = fold_bins,
    .sum_listed = sum_listed,
    .ascend_link = ascend_link,
    .descend_link = descend_link,
    .transpose_days = transpose_days,
    .interleave = interleave,
    .count_above = count_above,
    .are_weights = are_weights,
    .to_lanes = to_lanes,
    .from_lanes = from_lanes,
    .draw_day = draw_day,
    .observe_day = observe_day,
    .add_curvature = add_curvature,
    .end_day = end_day,
    .weigh_rows = weigh_rows,
    .add_products = add_products,
    .differentiate = differentiate,
    .multiply_inverse_probabilities = multiply_inverse_probabilities,
    .tally = tally,
    .extract_exponents = extract_exponents,
    .transpose_page = transpose_page,
    .number_days = number_days,
    .gather = gather,
    .scatter = scatter,
    .mix_pages = mix_pages,
    .add_dots = add_dots,
    .add_logs = add_logs,
    .forward = forward,
    .backward = backward,
    .centre_rows = centre_rows,
    .add_gram = add_gram,
    .squared_lengths = squared_lengths,
    .mix_strips = mix_strips,
    .total_and_largest = total_and_largest,
    .round_weights = round_weights,
    .weighted_gain = weighted_gain,
};
