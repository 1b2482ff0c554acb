/* Passes over one state's weights of the days. Day t goes to lane t % STREAMS of a running
 * value, whatever the width of the tier's vectors, so that all tiers add in one order. */

enum { STREAMS = 16 };

/* Return the sum of the weights, and set *largest. */
static double total_and_largest(const double *weights, ptrdiff_t n, double *largest) {
    double totals[STREAMS] = {0}, peaks[STREAMS] = {0}, total = 0, peak = 0;
    for (; n >= STREAMS; n -= STREAMS, weights += STREAMS)
        for (int i = 0; i < STREAMS; i += REALS) {
            STORE_REALS(totals + i, PLUS(LOAD_REALS(weights + i), LOAD_REALS(totals + i)));
            STORE_REALS(peaks + i, LARGER(LOAD_REALS(weights + i), LOAD_REALS(peaks + i)));
        }
    for (int i = 0; i < STREAMS; i++) total += totals[i], peak = larger(peaks[i], peak);
    for (int i = 0; i < n; i++) total += weights[i], peak = larger(weights[i], peak);
    *largest = peak;
    return total;
}

/* Round weights * scale to integers. One within `slack` of 0 or of `unit` becomes that, and each
 * error is carried on to a later day, so that none builds up. */
static void round_weights(const double *RESTRICT weights, ptrdiff_t n, double scale, double unit,
                          double slack, int32_t *RESTRICT rounded) {
    const double rounder = 0x1.8p52; /* adding it drops the fraction */
    double carries[STREAMS] = {0};
    for (; n > 0; n -= STREAMS, weights += STREAMS, rounded += STREAMS) {
        const ptrdiff_t width = n < STREAMS ? n : STREAMS;
        for (ptrdiff_t i = 0; i < width; i++) {
            const double exact = weights[i] * scale + carries[i];
            double whole = exact + rounder - rounder;
            whole = exact < slack ? 0 : whole;
            whole = exact > unit - slack ? unit : whole;
            carries[i] = exact - whole;
            rounded[i] = (int32_t)whole;
        }
    }
}

/* Sum weights * (fresh - old), for logs that may be minus infinity on days of no weight. */
static double weighted_gain(const double *weights, const double *fresh, const double *old,
                            ptrdiff_t n) {
    const double least = -1e200;
    double totals[STREAMS] = {0}, total = 0;
    for (; n >= STREAMS; n -= STREAMS, weights += STREAMS, fresh += STREAMS, old += STREAMS)
        for (int i = 0; i < STREAMS; i += REALS) {
            const reals gain = MINUS(LARGER(LOAD_REALS(fresh + i), SPREAD_REAL(least)),
                                     LARGER(LOAD_REALS(old + i), SPREAD_REAL(least)));
            STORE_REALS(totals + i,
                        PLUS(TIMES(LOAD_REALS(weights + i), gain), LOAD_REALS(totals + i)));
        }
    for (int i = 0; i < STREAMS; i++) total += totals[i];
    for (int i = 0; i < n; i++)
        total += weights[i] * (larger(fresh[i], least) - larger(old[i], least));
    return total;
}

/* Whether no weight is negative, NaN or 2^769 and more. As integers, doubles from 0 up keep their
 * order, and the others come after. */
static int are_weights(const double *weights, ptrdiff_t n) {
    uint64_t bits, wrong = 0;
    for (ptrdiff_t t = 0; t < n; t++) {
        memcpy(&bits, weights + t, sizeof bits);
        wrong |= bits | (0x7000000000000000ull - bits);
    }
    return !(wrong >> 63);
}

static ptrdiff_t count_above(const double *weights, ptrdiff_t n, double bar) {
    ptrdiff_t count = 0;
    for (ptrdiff_t t = 0; t < n; t++) count += weights[t] > bar;
    return count;
}
