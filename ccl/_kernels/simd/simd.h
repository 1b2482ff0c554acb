/* The inner loops, built once per instruction set, and the probe that chooses among the builds.
 *
 * No loop reorders a floating-point sum or fuses a multiply with an add, so every tier gives
 * the same bits. */
#ifndef CCL_SIMD_H
#define CCL_SIMD_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define CCL_X86 1
#endif
#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "ccl packs bytes into words in little-endian order"
#endif

enum {
    STRIP = 32,       /* stations in a word of a day, and days in a word of a station */
    FULL_BATCH = 256, /* count_full takes days in multiples of this */
    BUNDLE = 8,       /* table lookups made together */
    CELLS = 256,      /* in each of those tables */
    TABLE = 264,      /* cells between tables; a power of two would alias in the cache */
    PAGE = 128,       /* days in a page of lookup indices */
    SUMS = 32,        /* running sums behind one sum of products; day t goes to t % SUMS */
    RUNS = 4,         /* of sequences, whose recursions are interleaved */
    BATCH = 384,      /* the most days that pass along a link together */
    MOST_BATCHED = 6, /* the most categories that they may have */
    QUARTET = 4,      /* rows of a design handled together */
    OCTET = 8         /* states handled together */
};

/* Up to STRIP rows of pair counts. */
typedef struct {
    const uint32_t *bits; /* in:  [block of STRIP days][row] */
    uint32_t *counts;     /* out: [row][STRIP], added to */
    ptrdiff_t n_rows;
} RowStrip;

/* A chain of K states over N days. */
typedef struct {
    ptrdiff_t K, W, N;
    const ptrdiff_t *cuts;       /* in:  [RUNS + 1], first days that split the days evenly, and N */
    ptrdiff_t longest;           /* in:  the most days between two cuts */
    const uint8_t *firsts;       /* in:  [N], the first set */
    double *start;               /* in:  [W] */
    double *matrix, *transposed; /* in:  [K][W], the transitions */
    double *emissions;           /* out: [N][W], shifted; overwritten by `backward` */
    double *alpha, *scale;       /* out: alpha[t] * scale[t] is P(state | days so far) */
    double *pairs;               /* out: [W][W], expected transition counts divided by `matrix` */
} Recursion;

/* A link of a forest over the n days of a batch, a multiple of 8. Sets of days are rows of bits. */
typedef struct {
    int B, R, S;                  /* categories; rows of the table in use, B or B + 1; slices */
    ptrdiff_t n, mask_stride;
    const double *table;          /* [S][B + 1][B] */
    const uint8_t *evidence_mask; /* [B][mask_stride]: the days that allow each value */
    const uint8_t *rows;          /* [R][BATCH / 8]: each row's days; NULL if the parent has gaps */
    const uint8_t *slices;        /* [S][BATCH / 8] */
    double *below;                /* [B][n]: the product of the messages to the child, or NULL */
    const double *so_far;         /* as `above`: the product of the earlier messages */
    double *above;                /* [B][n] for the parent's values; with `rows`, just [n] */
} Link;

/* The logistic network's exponential moving averages: their decay for each reading; the zero
 * anomalies that the slow one counts as a prior; and a scale to about the size of a reading. */
#define FAST_DECAY 0.94
#define SLOW_DECAY 0.995
#define PRIOR_DAYS 30.0
#define MEMORY_SCALE 3.0

/* M stations, each with W weights on rows of values[row][OCTET]. The rows are: M anomalies today
 * and M yesterday; M + 1 each (the last for the network) of fast means, slow means, and the totals
 * and counts behind those; a row of zeros; the covariates. */
typedef struct {
    ptrdiff_t M, W, K, n_today;
    int memory;
    const int32_t *by_level;                  /* [M]: neighbours today are in earlier levels */
    const int32_t *levels;                    /* where each begins in `by_level`, and then M */
    const int32_t *source;                    /* [M][W] */
    const float *weights, *intercepts, *mean; /* [M][W]; [M][K]; [M] */
} Network;

typedef struct {
    const char *name;
    /* counting.h */
    void (*pack_bits)(const int8_t *, ptrdiff_t, ptrdiff_t, int8_t, uint32_t *);
    void (*transpose_bits)(const uint32_t *, ptrdiff_t, uint32_t *);
    void (*count_full)(const RowStrip *, const uint32_t *, ptrdiff_t, uint32_t);
    void (*count_soft)(const RowStrip *, ptrdiff_t, const uint32_t *, const uint32_t *, ptrdiff_t,
                       ptrdiff_t);
    void (*count_listed)(const int32_t *, ptrdiff_t, const uint32_t *, const uint32_t *,
                         uint32_t *);
    void (*count_pairs)(const uint32_t *, const uint32_t *const *, ptrdiff_t, ptrdiff_t, uint32_t,
                        uint32_t *);
    /* elementwise.h */
    void (*add_xlogx)(const uint32_t *, ptrdiff_t, float, float, float, float *);
    void (*add_xlogx_each)(const uint32_t *, ptrdiff_t, const float *, const float *, float, float,
                           float *);
    void (*exp_or_zero)(double *, ptrdiff_t, double);
    ptrdiff_t (*relax)(const int32_t *, int32_t, ptrdiff_t, int32_t *, int32_t *);
    /* bins.h */
    void (*bin_days)(const uint32_t *, ptrdiff_t, const uint8_t *, ptrdiff_t, ptrdiff_t,
                     const uint32_t *, uint32_t *);
    void (*fold_bins)(uint32_t *, int, ptrdiff_t, uint32_t *, ptrdiff_t);
    void (*sum_listed)(const uint32_t *, ptrdiff_t, const uint32_t *, int, uint32_t *);
    void (*interleave)(const int32_t *, ptrdiff_t, ptrdiff_t, uint32_t *);
    /* links.h */
    void (*ascend_link)(const Link *);
    void (*descend_link)(const Link *, double *);
    void (*transpose_days)(const uint32_t *, const uint32_t *, uint32_t *);
    void (*tally)(const uint8_t *, int, const uint8_t *, int, const double *, ptrdiff_t, double *);
    void (*extract_exponents)(double *, ptrdiff_t, int64_t *);
    /* logistic.h */
    void (*to_lanes)(const int8_t *const *, ptrdiff_t, float *);
    void (*from_lanes)(const float *, ptrdiff_t, int8_t *const *);
    void (*draw_day)(const Network *, float *, float *, const int32_t *, const uint32_t *, ptrdiff_t,
                     const float *);
    void (*observe_day)(const Network *, float *, const float *, float *, int);
    void (*end_day)(const Network *, float *, const float *);
    void (*weigh_rows)(const float *const *, ptrdiff_t, const float *, ptrdiff_t, float *);
    void (*add_products)(const float *const *, ptrdiff_t, ptrdiff_t, const float *, float *);
    void (*add_curvature)(const float *, ptrdiff_t, ptrdiff_t, const float *, ptrdiff_t, float *);
    void (*differentiate)(const float *, const int8_t *, const float *, ptrdiff_t, const float *,
                          ptrdiff_t, float *, float *);
    void (*multiply_inverse_probabilities)(const float *, const int8_t *, const float *, ptrdiff_t,
                                           double *);
    /* lookup.h */
    void (*transpose_page)(const int8_t *, ptrdiff_t, uint8_t *, ptrdiff_t);
    void (*number_days)(const uint8_t *const *, const uint8_t *, ptrdiff_t, ptrdiff_t, uint8_t *);
    void (*gather)(const uint8_t *, ptrdiff_t, const double *, ptrdiff_t, ptrdiff_t, double *);
    void (*scatter)(const uint8_t *, ptrdiff_t, const uint32_t *, ptrdiff_t, const double *,
                    ptrdiff_t, double *);
    /* pages.h */
    void (*mix_pages)(const double *, ptrdiff_t, const double *, ptrdiff_t, double *);
    void (*add_dots)(const double *, ptrdiff_t, ptrdiff_t, const double *, double *);
    void (*add_logs)(double *, const double *);
    /* recursions.h */
    void (*forward)(Recursion, const double *, double *);
    void (*backward)(Recursion, double *);
    /* ridge.h */
    void (*centre_rows)(const float *, const float *, ptrdiff_t, ptrdiff_t, const float *, float *);
    void (*add_gram)(const float *, ptrdiff_t, float *);
    void (*squared_lengths)(const float *, ptrdiff_t, const float *, float *);
    void (*mix_strips)(const float *, ptrdiff_t, const float *, ptrdiff_t, float *);
    /* weights.h */
    double (*total_and_largest)(const double *, ptrdiff_t, double *);
    void (*round_weights)(const double *, ptrdiff_t, double, double, double, int32_t *);
    int (*are_weights)(const double *, ptrdiff_t);
    ptrdiff_t (*count_above)(const double *, ptrdiff_t, double);
    double (*weighted_gain)(const double *, const double *, const double *, ptrdiff_t);
} Tier;

const Tier *ccl_baseline_tier(void);
/* NULL unless both the processor and the operating system support AVX2. */
const Tier *ccl_avx2_tier(void);

#endif
