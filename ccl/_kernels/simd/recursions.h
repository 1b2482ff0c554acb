/* The two loops over days of scaled forward-backward. Rows are padded to W, in whole octets. */

/* One octet of vector times matrix. */
static inline void times_matrix(const double *vector, const double *matrix, ptrdiff_t K,
                                ptrdiff_t W, reals sum[PARTS]) {
    for (int p = 0; p < PARTS; p++)
        sum[p] = TIMES(SPREAD_REAL(vector[0]), LOAD_REALS(matrix + p * REALS));
    for (ptrdiff_t j = 1; j < K; j++)
        for (int p = 0; p < PARTS; p++)
            sum[p] = PLUS(sum[p],
                          TIMES(SPREAD_REAL(vector[j]), LOAD_REALS(matrix + j * W + p * REALS)));
}

/* Sets alpha and scale. A day's scale is applied after the next day's product, so that the
 * division need not be waited for. */
static inline void forward_of_width(const Recursion *chain, ptrdiff_t W) {
    const ptrdiff_t K = chain->K;
    const double *emission = chain->emissions;
    double *alpha = chain->alpha, scale = 1;
    for (ptrdiff_t t = 0; t < chain->N; t++, alpha += W, emission += W) {
        reals total[PARTS], row[PARTS];
        double sums[OCTET];
        for (int p = 0; p < PARTS; p++) total[p] = SPREAD_REAL(0);
        for (ptrdiff_t k = 0; k < W; k += OCTET) {
            if (chain->firsts[t]) {
                for (int p = 0; p < PARTS; p++) row[p] = LOAD_REALS(chain->start + k + p * REALS);
                scale = 1;
            } else
                times_matrix(alpha - W, chain->forth + k, K, W, row);
            for (int p = 0; p < PARTS; p++) {
                row[p] = TIMES(row[p], LOAD_REALS(emission + k + p * REALS));
                row[p] = TIMES(row[p], SPREAD_REAL(scale));
                STORE_REALS(alpha + k + p * REALS, row[p]);
                total[p] = PLUS(total[p], row[p]);
            }
        }
        for (int p = 0; p < PARTS; p++) STORE_REALS(sums + p * REALS, total[p]);
        for (int i = 0; i < 4; i++) sums[i] += sums[i + 4];
        chain->scale[t] = scale = 1 / ((sums[0] + sums[2]) + (sums[1] + sums[3]));
    }
}

/* pairs[j][k] += filtered[t][j] * ahead[t + 1][k] for t from first to last - 1, two j at a time. */
static inline void add_pairs(const Recursion *chain, ptrdiff_t W, ptrdiff_t first, ptrdiff_t last) {
    for (ptrdiff_t j = 0; j < chain->K; j += 2)
        for (ptrdiff_t k = 0; k < W; k += OCTET) {
            double *pairs = chain->pairs + j * W + k;
            reals sum[2][PARTS];
            for (int i = 0; i < 2; i++)
                for (int p = 0; p < PARTS; p++) sum[i][p] = LOAD_REALS(pairs + i * W + p * REALS);
            for (ptrdiff_t at = first * W; at < last * W; at += W)
                for (int i = 0; i < 2; i++) {
                    const reals from = SPREAD_REAL(chain->alpha[at + j + i]);
                    const double *to = chain->emissions + at + W + k;
                    for (int p = 0; p < PARTS; p++)
                        sum[i][p] = PLUS(sum[i][p], TIMES(from, LOAD_REALS(to + p * REALS)));
                }
            for (int i = 0; i < 2; i++)
                for (int p = 0; p < PARTS; p++) STORE_REALS(pairs + i * W + p * REALS, sum[i][p]);
        }
}

/* Sets posteriors[K][N] and pairs, and turns each day's emissions into what lies ahead of it. */
static inline void backward_of_width(const Recursion *chain, ptrdiff_t W, double *posteriors) {
    const ptrdiff_t K = chain->K, N = chain->N;
    double *beta = chain->beta, *joint = chain->joint;
    for (ptrdiff_t k = 0; k < W; k++) beta[k] = 1;
    for (ptrdiff_t t = N - 1; t >= 0; t--) {
        double *alpha = chain->alpha + t * W, *ahead = chain->emissions + t * W;
        const reals scale = SPREAD_REAL(chain->scale[t]);
        for (ptrdiff_t k = 0; k < W; k += REALS) {
            const reals filtered = TIMES(LOAD_REALS(alpha + k), scale);
            const reals later = LOAD_REALS(beta + k);
            STORE_REALS(alpha + k, filtered);
            STORE_REALS(joint + k, TIMES(filtered, later));
            STORE_REALS(ahead + k, TIMES(TIMES(LOAD_REALS(ahead + k), scale), later));
        }
        for (ptrdiff_t k = 0; k < K; k++) posteriors[k * N + t] = joint[k];
        if (chain->firsts[t])
            for (ptrdiff_t k = 0; k < W; k++) beta[k] = 1, ahead[k] = 0;
        else
            for (ptrdiff_t k = 0; k < W; k += OCTET) {
                reals row[PARTS];
                times_matrix(ahead, chain->back + k, K, W, row);
                for (int p = 0; p < PARTS; p++) STORE_REALS(beta + k + p * REALS, row[p]);
            }
        if (t % PAGE == 0) add_pairs(chain, W, t, t + PAGE < N ? t + PAGE : N - 1);
    }
}

/* Up to eight states is the usual case, and gets a copy with its width constant. */
static void forward(Recursion chain) {
    if (chain.W == OCTET) forward_of_width(&chain, OCTET);
    else forward_of_width(&chain, chain.W);
}

static void backward(Recursion chain, double *posteriors) {
    if (chain.W == OCTET) backward_of_width(&chain, OCTET, posteriors);
    else backward_of_width(&chain, chain.W, posteriors);
}
