/* Pair counts for an octet of states, from histograms. The readings of a station's candidates on
 * one day are the digits of a few bytes, and the day adds its eight weights to each byte's bin. */

enum { LANE_PARTS = OCTET / LANES };

static INLINE void bin_as(const uint32_t *days, ptrdiff_t n_days, const uint8_t *codes,
                          ptrdiff_t stride, int n, const uint32_t *weights, uint32_t *bins) {
    for (ptrdiff_t i = 0; i < n_days; i++, codes += stride) {
        lanes weight[LANE_PARTS];
        for (int p = 0; p < LANE_PARTS; p++)
            weight[p] = LOAD(weights + (size_t)days[i] * OCTET + p * LANES);
        for (int c = 0; c < n; c++) {
            uint32_t *bin = bins + (size_t)codes[c] * OCTET;
            PIN(bin);
            bin += c * TABLE * OCTET;
            for (int p = 0; p < LANE_PARTS; p++)
                STORE(bin + p * LANES, ADD(weight[p], LOAD(bin + p * LANES)));
        }
    }
}

/* Add weights[day][OCTET] of the listed days to bins[table][code], for up to BUNDLE tables. A
 * day's codes are `stride` bytes after those of the one before. */
static void bin_days(const uint32_t *days, ptrdiff_t n_days, const uint8_t *codes, ptrdiff_t stride,
                     ptrdiff_t n_tables, const uint32_t *weights, uint32_t *bins) {
    UNROLLED(n_tables, bin_as(days, n_days, codes, stride, n, weights, bins))
}

/* Sum the bins that have each value of the highest digit, and add them to those that have 0. */
static INLINE void fold_digit(uint32_t *bins, ptrdiff_t size, int radix, uint32_t *counts,
                              ptrdiff_t stride) {
    lanes sums[3];
    for (int a = 0; a < radix; a++) sums[a] = SPREAD(0);
    for (uint32_t *bin = bins; bin < bins + size; bin += OCTET) {
        lanes total = SPREAD(0);
        for (int a = 0; a < radix; a++) {
            const lanes weight = LOAD(bin + a * size);
            sums[a] = ADD(sums[a], weight);
            total = ADD(total, weight);
            if (a) STORE(bin + a * size, SPREAD(0));
        }
        STORE(bin, total);
    }
    for (int a = 0; a < radix; a++) STORE(counts + a * stride, sums[a]);
}

static void fold_any_digit(uint32_t *bins, ptrdiff_t size, int radix, uint32_t *counts,
                           ptrdiff_t stride) {
    for (int a = 0; a < radix; a++) {
        lanes sum = SPREAD(0);
        for (uint32_t *bin = bins; bin < bins + size; bin += OCTET) {
            const lanes weight = LOAD(bin + a * size);
            sum = ADD(sum, weight);
            if (!a) continue;
            STORE(bin, ADD(weight, LOAD(bin)));
            STORE(bin + a * size, SPREAD(0));
        }
        STORE(counts + a * stride, sum);
    }
}

/* Set counts[value][digit][OCTET], with values `stride` words apart, and empty the bins. */
static void fold_bins(uint32_t *bins, int radix, ptrdiff_t n_digits, uint32_t *counts,
                      ptrdiff_t stride) {
    ptrdiff_t size = OCTET;
    for (ptrdiff_t d = 1; d < n_digits; d++) size *= radix;
    for (ptrdiff_t d = 0; d < n_digits; d++, size /= radix, counts += OCTET)
        for (int p = 0; p < OCTET; p += LANES)
            if (radix == 2) fold_digit(bins + p, size, 2, counts + p, stride);
            else if (radix == 3) fold_digit(bins + p, size, 3, counts + p, stride);
            else fold_any_digit(bins + p, size, radix, counts + p, stride);
    memset(bins, 0, OCTET * sizeof *bins);
}

static INLINE void sum_as(const uint32_t *days, ptrdiff_t n_days, const uint32_t *weights,
                          int n_parts, uint32_t *totals) {
    lanes sum[2 * LANE_PARTS];
    for (int p = 0; p < 2 * LANE_PARTS; p++) sum[p] = SPREAD(0);
    for (ptrdiff_t i = 0; i < n_days; i++)
        for (int p = 0; p < n_parts; p++)
            sum[p] = ADD(sum[p], LOAD(weights + (size_t)days[i] * OCTET + p * LANES));
    for (int p = 0; p < 2 * LANE_PARTS; p++) STORE(totals + p * LANES, sum[p]);
}

/* Sum weights[day][OCTET] over the listed days and, if `lagged`, over the days after them:
 * totals[2][OCTET]. */
static void sum_listed(const uint32_t *days, ptrdiff_t n_days, const uint32_t *weights, int lagged,
                       uint32_t *totals) {
    if (lagged) sum_as(days, n_days, weights, 2 * LANE_PARTS, totals);
    else sum_as(days, n_days, weights, LANE_PARTS, totals);
}

static INLINE void interleave_as(const int32_t *RESTRICT rows, int K, ptrdiff_t N,
                                 uint32_t *RESTRICT octets) {
    for (ptrdiff_t t = 0; t < N; t++)
        for (int k = 0; k < OCTET; k++) octets[t * OCTET + k] = k < K ? rows[k * N + t] : 0;
}

/* Turn rows[K][N] into octets[N][OCTET], padded with zeros. */
static void interleave(const int32_t *rows, ptrdiff_t K, ptrdiff_t N, uint32_t *octets) {
    UNROLLED(K, interleave_as(rows, n, N, octets))
}
