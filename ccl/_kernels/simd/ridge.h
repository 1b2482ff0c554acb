/* Weighted least squares in single precision, on a page of days: rows[n][PAGE], with n a multiple
 * of QUARTET. Rows are taken four at a time, so that each load serves several products. */

/* Set out to (row - its mean) * sqrt(weight), and its rows from `n_given` on to zero. */
static void centre_rows(const float *RESTRICT rows, const float *RESTRICT means, ptrdiff_t n_given,
                        ptrdiff_t n, const float *RESTRICT weights, float *RESTRICT out) {
    float roots[PAGE];
    for (int t = 0; t < PAGE; t++) roots[t] = sqrtf(weights[t]);
    for (ptrdiff_t j = 0; j < n_given; j++, rows += PAGE, out += PAGE)
        for (int t = 0; t < PAGE; t++) out[t] = (rows[t] - means[j]) * roots[t];
    memset(out, 0, (size_t)(n - n_given) * PAGE * sizeof *out);
}

/* Add the products of rows i and j to sums[i][j][day % OCTET], for every j <= i and a few more. */
static void add_gram(const float *rows, ptrdiff_t n, float *sums) {
    for (ptrdiff_t i = 0; i < n; i += QUARTET)
        for (ptrdiff_t j = 0; j < i + QUARTET; j += 2)
            for (int p = 0; p < OCTET; p += LANES) {
                const float *left = rows + i * PAGE + p, *right = rows + j * PAGE + p;
                float *corner = sums + (i * n + j) * OCTET + p;
                singles sum[QUARTET][2];
                for (int a = 0; a < QUARTET; a++)
                    for (int b = 0; b < 2; b++)
                        sum[a][b] = LOAD_SINGLES(corner + (a * n + b) * OCTET);
                for (int t = 0; t < PAGE; t += OCTET)
                    for (int a = 0; a < QUARTET; a++)
                        for (int b = 0; b < 2; b++)
                            sum[a][b] = ADD_PRODUCT(sum[a][b], LOAD_SINGLES(left + a * PAGE + t),
                                                    LOAD_SINGLES(right + b * PAGE + t));
                for (int a = 0; a < QUARTET; a++)
                    for (int b = 0; b < 2; b++)
                        STORE_SINGLES(corner + (a * n + b) * OCTET, sum[a][b]);
            }
}

/* Set out[day] to |lower x|^2, where x is the day's column and lower[n][n] is triangular. */
static void squared_lengths(const float *rows, ptrdiff_t n, const float *lower, float *out) {
    for (int t = 0; t < PAGE; t += 2 * LANES) {
        singles total[2] = {SPREAD_SINGLE(0), SPREAD_SINGLE(0)};
        for (ptrdiff_t i = 0; i < n; i += QUARTET) {
            singles sum[QUARTET][2];
            for (int a = 0; a < QUARTET; a++) sum[a][0] = sum[a][1] = SPREAD_SINGLE(0);
            for (ptrdiff_t j = 0; j < i + QUARTET; j++)
                for (int a = 0; a < QUARTET; a++)
                    for (int b = 0; b < 2; b++)
                        sum[a][b] = ADD_PRODUCT(sum[a][b], SPREAD_SINGLE(lower[(i + a) * n + j]),
                                                LOAD_SINGLES(rows + j * PAGE + t + b * LANES));
            for (int a = 0; a < QUARTET; a++)
                for (int b = 0; b < 2; b++) total[b] = ADD_PRODUCT(total[b], sum[a][b], sum[a][b]);
        }
        for (int b = 0; b < 2; b++) STORE_SINGLES(out + t + b * LANES, total[b]);
    }
}

/* Set out[2][STRIP] to two weighted sums of rows[n][STRIP], by weights `stride` apart. */
static void mix_strips(const float *rows, ptrdiff_t n, const float *weights, ptrdiff_t stride,
                       float *out) {
    enum { RUN = 4 };
    for (int t = 0; t < STRIP; t += RUN * LANES) {
        singles sum[2][RUN];
#define EACH_SUM for (int a = 0; a < 2; a++) for (int i = 0; i < RUN; i++)
        EACH_SUM sum[a][i] = SPREAD_SINGLE(0);
        for (ptrdiff_t j = 0; j < n; j++)
            EACH_SUM sum[a][i] = ADD_PRODUCT(sum[a][i], SPREAD_SINGLE(weights[a * stride + j]),
                                             LOAD_SINGLES(rows + j * STRIP + t + i * LANES));
        EACH_SUM STORE_SINGLES(out + a * STRIP + t + i * LANES, sum[a][i]);
#undef EACH_SUM
    }
}
