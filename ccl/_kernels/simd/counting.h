/* Weighted counts of the days on which two bits are both set. Weights are integers, so the
 * ways of counting agree exactly and can share the days among themselves. */

static const uint32_t BIT[STRIP] = {
    1u << 0,  1u << 1,  1u << 2,  1u << 3,  1u << 4,  1u << 5,  1u << 6,  1u << 7,
    1u << 8,  1u << 9,  1u << 10, 1u << 11, 1u << 12, 1u << 13, 1u << 14, 1u << 15,
    1u << 16, 1u << 17, 1u << 18, 1u << 19, 1u << 20, 1u << 21, 1u << 22, 1u << 23,
    1u << 24, 1u << 25, 1u << 26, 1u << 27, 1u << 28, 1u << 29, 1u << 30, 1u << 31};

/* The weight in those lanes of vector v whose bit of the word is set. */
static inline lanes weigh(lanes word, lanes weight, int v) {
    const lanes bit = LOAD(BIT + v * LANES);
    return AND(EQUAL(AND(word, bit), bit), weight);
}

static inline uint32_t matching_bits(const int8_t *codes, int8_t code) {
    uint32_t word = 0;
#ifdef MATCH_BYTES
    for (int i = 0; i < STRIP; i += 4 * LANES)
        word |= (uint32_t)MATCH_BYTES(LOAD(codes + i), code) << i;
#else
    for (int i = 0; i < STRIP; i++) word |= (codes[i] == code) * BIT[i];
#endif
    return word;
}

/* Set words[strip][day] to the bits of the stations whose codes[day][station] is `code`. */
static void pack_bits(const int8_t *codes, ptrdiff_t N, ptrdiff_t M, int8_t code, uint32_t *words) {
    const int8_t *end = codes + N * M;
    for (ptrdiff_t t = 0; t < N; t++, codes += M)
        for (ptrdiff_t v = 0; v < M; v += STRIP) {
            const int8_t *strip = codes + v;
            int8_t last[STRIP];
            if (end - strip < STRIP)
                strip = memcpy(memset(last, 0, STRIP), strip, (size_t)(end - strip));
            words[v / STRIP * N + t] =
                matching_bits(strip, code) & (M - v < STRIP ? BIT[M - v] - 1 : ~0u);
        }
}

/* Swap the two off-diagonal quarters of every square of side 2 * half. */
static inline void swap_quarters(uint32_t *block, int half, uint32_t low_bits) {
    for (int top = 0; top < STRIP; top += 2 * half)
        for (int i = top; i < top + half; i++) {
            const uint32_t change = ((block[i] >> half) ^ block[i + half]) & low_bits;
            block[i] ^= change << half;
            block[i + half] ^= change;
        }
}

/* Transpose each 32 x 32 block of bits: a word per day becomes a word per station. */
static void transpose_bits(const uint32_t *words, ptrdiff_t n_blocks, uint32_t *bits) {
    memcpy(bits, words, (size_t)n_blocks * STRIP * sizeof *bits);
    for (uint32_t *block = bits; block < bits + n_blocks * STRIP; block += STRIP) {
        swap_quarters(block, 16, 0x0000FFFF);
        swap_quarters(block, 8, 0x00FF00FF);
        swap_quarters(block, 4, 0x0F0F0F0F);
        swap_quarters(block, 2, 0x33333333);
        swap_quarters(block, 1, 0x55555555);
    }
}

/* Add a and b to *sum, bit by bit, and return the carries. */
static inline lanes carry_save(lanes *sum, lanes a, lanes b) {
    const lanes odd = XOR(a, b), carry = OR(AND(a, b), AND(odd, *sum));
    *sum = XOR(odd, *sum);
    return carry;
}

static inline lanes bits_per_byte(lanes x) {
#ifdef TIER_AVX2 /* Look each half of a byte up in a table of 16. */
    const lanes table = _mm256_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4,
                                         0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4);
    return ADD(_mm256_shuffle_epi8(table, AND(x, SPREAD(0x0F0F0F0F))),
               _mm256_shuffle_epi8(table, AND(SHIFT_DOWN(x, 4), SPREAD(0x0F0F0F0F))));
#else
    x = ADD(AND(x, SPREAD(0x55555555)), AND(SHIFT_DOWN(x, 1), SPREAD(0x55555555)));
    x = ADD(AND(x, SPREAD(0x33333333)), AND(SHIFT_DOWN(x, 2), SPREAD(0x33333333)));
    return AND(ADD(x, SHIFT_DOWN(x, 4)), SPREAD(0x0F0F0F0F));
#endif
}

static inline lanes sum_of_bytes(lanes x) {
    x = ADD(AND(x, SPREAD(0x00FF00FF)), AND(SHIFT_DOWN(x, 8), SPREAD(0x00FF00FF)));
    return AND(ADD(x, SHIFT_DOWN(x, 16)), SPREAD(0xFFFF));
}

/* Add unit * popcount(row & column) for LANES columns, by Harley and Seal's adder: only
 * every eighth word needs its bits counted. At most 31 * 8 blocks, or a byte overflows. */
static inline void count_common_bits(const uint32_t *row, const uint32_t *columns,
                                     ptrdiff_t n_blocks, uint32_t unit, uint32_t *counts) {
    lanes ones = SPREAD(0), twos = ones, fours = ones, eights = ones;
    for (ptrdiff_t at = 0; at < n_blocks * STRIP; at += FULL_BATCH) {
#define BOTH(i) AND(SPREAD(row[at + (i) * STRIP]), LOAD(columns + at + (i) * STRIP))
        const lanes a = carry_save(&ones, BOTH(0), BOTH(1));
        const lanes low = carry_save(&twos, a, carry_save(&ones, BOTH(2), BOTH(3)));
        const lanes b = carry_save(&ones, BOTH(4), BOTH(5));
        const lanes high = carry_save(&twos, b, carry_save(&ones, BOTH(6), BOTH(7)));
#undef BOTH
        eights = ADD(eights, bits_per_byte(carry_save(&fours, low, high)));
    }
    lanes rest = bits_per_byte(fours);
    rest = ADD(ADD(rest, rest), bits_per_byte(twos));
    rest = ADD(ADD(rest, rest), bits_per_byte(ones));
    uint32_t n_eights[LANES], n_rest[LANES];
    STORE(n_eights, sum_of_bytes(eights));
    STORE(n_rest, sum_of_bytes(rest));
    for (int i = 0; i < LANES; i++) counts[i] += (8 * n_eights[i] + n_rest[i]) * unit;
}

/* Days that all weigh `unit`: the first n_blocks of the rows and of column_bits. */
static void count_full(const RowStrip *rows, const uint32_t *column_bits, ptrdiff_t n_blocks,
                       uint32_t unit) {
    const ptrdiff_t run = 128; /* blocks that stay in the first-level cache */
    for (ptrdiff_t first = 0; first < n_blocks; first += run)
        for (int c = 0; c < STRIP; c += LANES)
            for (ptrdiff_t r = 0; r < rows->n_rows; r++)
                count_common_bits(rows->bits + first * STRIP + r, column_bits + first * STRIP + c,
                                  n_blocks - first < run ? n_blocks - first : run, unit,
                                  rows->counts + r * STRIP + c);
}

/* Set counts[i] to unit * popcount(row & others[i]). Rows have n_words, a multiple of OCTET. */
static void count_pairs(const uint32_t *row, const uint32_t *const *others, ptrdiff_t n_others,
                        ptrdiff_t n_words, uint32_t unit, uint32_t *counts) {
    const ptrdiff_t run = 31 * LANES; /* or a byte overflows */
    for (ptrdiff_t i = 0; i < n_others; i++) {
        lanes sum = SPREAD(0);
        for (ptrdiff_t first = 0; first < n_words; first += run) {
            const ptrdiff_t last = first + run < n_words ? first + run : n_words;
            lanes bytes = SPREAD(0);
            for (ptrdiff_t w = first; w < last; w += LANES)
                bytes = ADD(bytes, bits_per_byte(AND(LOAD(row + w), LOAD(others[i] + w))));
            sum = ADD(sum, sum_of_bytes(bytes));
        }
        uint32_t parts[LANES], total = 0;
        STORE(parts, sum);
        for (int lane = 0; lane < LANES; lane++) total += parts[lane];
        counts[i] = total * unit;
    }
}

/* The inner loop of count_soft: add to each row's counts the sums that its subsets pick. */
static INLINE void add_sums(const lanes *sums, const uint8_t *subsets, ptrdiff_t n_rows,
                            uint32_t *counts) {
    for (ptrdiff_t r = 0; r < n_rows; r++) {
        lanes total[VECTORS];
        for (int v = 0; v < VECTORS; v++) total[v] = LOAD(counts + r * STRIP + v * LANES);
        for (int quad = 0; quad < STRIP / 4; quad++) {
            const size_t subset = subsets[(quad % 2 * STRIP + r) * 4 + quad / 2];
            const lanes *sum = (const lanes *)((const char *)sums + 8 * subset);
            PIN(sum);
            for (int v = 0; v < VECTORS; v++)
                total[v] = ADD(total[v], sum[quad * 16 * VECTORS + v]);
        }
        for (int v = 0; v < VECTORS; v++) STORE(counts + r * STRIP + v * LANES, total[v]);
    }
}

/* Days of any weight, in blocks first to last, by the method of the four Russians. For every
 * four days, tabulate the columns' weighted sums over all 16 subsets; a row's four bits on
 * those days then pick its sum. One vector addition covers 4 days of LANES pairs. */
static void count_soft(const RowStrip *strips, ptrdiff_t n_strips, const uint32_t *column_words,
                       const uint32_t *weights, ptrdiff_t first, ptrdiff_t last) {
    lanes sums[STRIP / 4 * 16 * VECTORS]; /* [quad][subset][vector] */
    for (ptrdiff_t at = first * STRIP; at < last * STRIP; at += STRIP) {
        for (int quad = 0; quad < STRIP / 4; quad++)
            for (int v = 0; v < VECTORS; v++) {
                lanes day[4];
                for (int d = 0; d < 4; d++)
                    day[d] = weigh(SPREAD(column_words[at + 4 * quad + d]),
                                   SPREAD(weights[at + 4 * quad + d]), v);
                const lanes early[4] = {SPREAD(0), day[0], day[1], ADD(day[0], day[1])};
                const lanes late[4] = {SPREAD(0), day[2], day[3], ADD(day[2], day[3])};
                for (int subset = 0; subset < 16; subset++)
                    sums[(quad * 16 + subset) * VECTORS + v] =
                        ADD(early[subset % 4], late[subset / 4]);
            }
        for (const RowStrip *rows = strips; rows < strips + n_strips; rows++) {
            /* Each subset as a byte, times 16: one load and one `lea` then address its sum. */
            uint8_t subsets[2 * STRIP * 4]; /* [odd quad][row][byte] */
            for (int r = 0; r < STRIP; r += LANES) {
                const lanes bits = LOAD(rows->bits + at + r), high = SPREAD(0xF0F0F0F0);
                STORE(subsets + 4 * r, AND(SHIFT_UP(bits, 4), high));
                STORE(subsets + 4 * (STRIP + r), AND(bits, high));
            }
            add_sums(sums, subsets, rows->n_rows, rows->counts);
        }
    }
}

/* One row that is set on few days, which are listed. Adds to STRIP counts. */
static void count_listed(const int32_t *days, ptrdiff_t n_days, const uint32_t *column_words,
                         const uint32_t *weights, uint32_t *counts) {
    lanes total[VECTORS];
    for (int v = 0; v < VECTORS; v++) total[v] = LOAD(counts + v * LANES);
    for (ptrdiff_t i = 0; i < n_days; i++) {
        const lanes word = SPREAD(column_words[days[i]]), weight = SPREAD(weights[days[i]]);
        for (int v = 0; v < VECTORS; v++) total[v] = ADD(total[v], weigh(word, weight, v));
    }
    for (int v = 0; v < VECTORS; v++) STORE(counts + v * LANES, total[v]);
}
