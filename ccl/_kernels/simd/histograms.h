/* Pair counts for an octet of states, from histograms. Four rows and four columns make a byte,
 * and a day adds its eight weights to that byte's bin: one addition for 16 pairs of 8 states. */

enum { NIBBLES = STRIP / NIBBLE, VALUES = 1 << NIBBLE, LANE_PARTS = OCTET / LANES };

/* Fill the histograms of one nibble of the rows against the first n nibbles of the columns. */
static INLINE void bin_days(const uint32_t *row_words, int shift, const uint32_t *column_words,
                            int n, const uint32_t *weights, ptrdiff_t n_days, uint32_t *bins) {
    const uint64_t bin_bytes = sizeof(uint32_t[OCTET]);
    for (ptrdiff_t t = 0; t < n_days; t++, weights += OCTET) {
        char *row = (char *)bins + (row_words[t] >> shift) % VALUES * VALUES * bin_bytes;
        const uint64_t offsets = column_words[t] * bin_bytes;
        lanes weight[LANE_PARTS];
        for (int p = 0; p < LANE_PARTS; p++) weight[p] = LOAD(weights + p * LANES);
        for (int c = 0; c < n; c++) {
            const uint64_t offset = (offsets >> c * NIBBLE) & ((VALUES - 1) * bin_bytes);
            uint32_t *sum = (uint32_t *)(row + offset) + c * TABLE * OCTET;
            for (int p = 0; p < LANE_PARTS; p++)
                STORE(sum + p * LANES, ADD(weight[p], LOAD(sum + p * LANES)));
        }
    }
}

/* For each bit of a nibble, sum the bins of the values that have it. Strides count words. */
static INLINE void sum_by_bit(const uint32_t *bins, ptrdiff_t stride, uint32_t *sums,
                              ptrdiff_t sum_stride) {
    for (int p = 0; p < OCTET; p += LANES) {
        lanes bin[VALUES];
        for (int value = 0; value < VALUES; value++) bin[value] = LOAD(bins + value * stride + p);
        /* The upper half has the highest bit; adding it to the lower half drops that bit. */
        for (int bit = NIBBLE - 1; bit >= 0; bit--) {
            lanes sum = SPREAD(0);
            for (int value = 0; value < 1 << bit; value++) {
                sum = ADD(sum, bin[value + (1 << bit)]);
                bin[value] = ADD(bin[value], bin[value + (1 << bit)]);
            }
            STORE(sums + bit * sum_stride + p, sum);
        }
    }
}

/* Set counts[row][STRIP][OCTET], in whole nibbles of rows, from weights[day][OCTET]. `bins` is
 * scratch for BUNDLE tables. */
static void count_octet(const RowStrip *rows, const uint32_t *row_words,
                        const uint32_t *column_words, const uint32_t *weights, ptrdiff_t n_days,
                        uint32_t *bins) {
    for (int top = 0; top < rows->n_rows; top += NIBBLE) {
        const int n_nibbles = rows->diagonal ? top / NIBBLE + 1 : NIBBLES;
        memset(bins, 0, n_nibbles * sizeof(uint32_t[TABLE * OCTET]));
        UNROLLED(n_nibbles, bin_days(row_words, top, column_words, n, weights, n_days, bins))
        for (int c = 0; c < n_nibbles; c++) {
            uint32_t by_column[VALUES][NIBBLE][OCTET];
            for (int value = 0; value < VALUES; value++)
                sum_by_bit(bins + (c * TABLE + value * VALUES) * OCTET, OCTET, by_column[value][0],
                           OCTET);
            for (int bit = 0; bit < NIBBLE; bit++)
                sum_by_bit(&by_column[0][0][0] + bit * OCTET, NIBBLE * OCTET,
                           rows->counts + (top * STRIP + c * NIBBLE + bit) * OCTET, STRIP * OCTET);
        }
    }
}
