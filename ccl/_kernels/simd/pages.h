/* Arithmetic on pages of days, in double precision. Sums go by STREAMS, as in weights.h. */

/* Set out[PAGE] to the sum of factors[i] times n pages that are `stride` apart. */
static void mix_pages(const double *pages, ptrdiff_t stride, const double *factors, ptrdiff_t n,
                      double *out) {
    enum { RUN = 8 };
    for (int t = 0; t < PAGE; t += RUN * REALS) {
        reals sum[RUN];
        for (int r = 0; r < RUN; r++) sum[r] = SPREAD_REAL(0);
        for (ptrdiff_t i = 0; i < n; i++)
            for (int r = 0; r < RUN; r++)
                sum[r] = PLUS(sum[r], TIMES(SPREAD_REAL(factors[i]),
                                            LOAD_REALS(pages + i * stride + t + r * REALS)));
        for (int r = 0; r < RUN; r++) STORE_REALS(out + t + r * REALS, sum[r]);
    }
}

/* Add to totals[i] the dot product of factor[PAGE] with each of n pages. */
static void add_dots(const double *pages, ptrdiff_t stride, ptrdiff_t n, const double *factor,
                     double *totals) {
    for (ptrdiff_t i = 0; i < n; i++, pages += stride) {
        reals sum[STREAMS / REALS];
        for (int r = 0; r < STREAMS / REALS; r++) sum[r] = SPREAD_REAL(0);
        for (int t = 0; t < PAGE; t += STREAMS)
            for (int r = 0; r < STREAMS / REALS; r++)
                sum[r] = PLUS(sum[r], TIMES(LOAD_REALS(factor + t + r * REALS),
                                            LOAD_REALS(pages + t + r * REALS)));
        for (int r = QUAD_PARTS; r < STREAMS / REALS; r++)
            sum[r % QUAD_PARTS] = PLUS(sum[r % QUAD_PARTS], sum[r]);
        totals[i] += sum_of_quad(sum);
    }
}

/* In place, values[PAGE] become shifts plus their logs. They must be normal and positive. */
static void add_logs(double *RESTRICT values, const double *RESTRICT shifts) {
    const uint64_t one = 0x3FF0000000000000, root_half = 0x3FE6A09E667F3BCD;
    for (int t = 0; t < PAGE; t++) {
        /* As in xlogx. The exponent becomes a double by way of the low bits of 2^52. */
        uint64_t bits, high;
        double m, e, series = 0;
        memcpy(&bits, values + t, sizeof bits);
        bits += one - root_half;
        high = bits >> 52 | 0x4330000000000000;
        bits = (bits & 0xFFFFFFFFFFFFF) + root_half;
        memcpy(&e, &high, sizeof e);
        memcpy(&m, &bits, sizeof m);
        const double s = (m - 1) / (m + 1), z = s * s;
        for (int power = 19; power > 0; power -= 2) series = series * z + 2.0 / power;
        values[t] = shifts[t] + ((e - (0x1p52 + 1023)) * 0.6931471805599453 + s * series);
    }
}
