/* The two loops over days of scaled forward-backward. Zeros pad the rows to W, whole octets. */

static INLINE void lay_side_by_side(const double *RESTRICT rows, int n_rows, ptrdiff_t n_days,
                                    ptrdiff_t W, double *RESTRICT out) {
    for (ptrdiff_t t = 0; t < n_days; t++)
        for (int k = 0; k < n_rows; k++) out[t * W + k] = rows[k * PAGE + t];
}

/* Set the emissions to exp(logs[K][N] - peaks), where peaks are each day's largest log. */
static inline void shift_emissions(const Recursion *chain, ptrdiff_t K, ptrdiff_t W,
                                   const double *RESTRICT logs, double *RESTRICT peaks) {
    const double cut = -250; /* what lies below becomes zero, which keeps subnormal numbers out */
    const ptrdiff_t N = chain->N;
    for (ptrdiff_t first = 0; first < N; first += PAGE, logs += PAGE, peaks += PAGE) {
        const ptrdiff_t n_days = N - first < PAGE ? N - first : PAGE;
        double shifted[OCTET * PAGE];
        for (ptrdiff_t t = 0; t < n_days; t++) peaks[t] = logs[t];
        for (ptrdiff_t k = 1; k < K; k++)
            for (ptrdiff_t t = 0; t < n_days; t++) peaks[t] = larger(logs[k * N + t], peaks[t]);
        for (ptrdiff_t k = 0; k < K; k++) {
            double *row = shifted + k % OCTET * PAGE;
            double *out = chain->emissions + first * W + k - k % OCTET;
            for (ptrdiff_t t = 0; t < n_days; t++)
                row[t] = logs[k * N + t] < peaks[t] ? logs[k * N + t] - peaks[t] : 0;
            exp_or_zero(row, n_days, cut);
            if (W == OCTET && k + 1 == K)
                UNROLLED(K, lay_side_by_side(shifted, n, n_days, OCTET, out))
            else if (k % OCTET == OCTET - 1 || k + 1 == K)
                lay_side_by_side(shifted, (int)(k % OCTET) + 1, n_days, W, out);
        }
    }
}

/* One octet of vector times matrix. */
static INLINE void times_matrix(const double *vector, const double *matrix, ptrdiff_t K,
                                ptrdiff_t W, reals sum[PARTS]) {
    for (int p = 0; p < PARTS; p++)
        sum[p] = TIMES(SPREAD_REAL(vector[0]), LOAD_REALS(matrix + p * REALS));
    for (ptrdiff_t j = 1; j < K; j++)
        for (int p = 0; p < PARTS; p++)
            sum[p] = PLUS(sum[p],
                          TIMES(SPREAD_REAL(vector[j]), LOAD_REALS(matrix + j * W + p * REALS)));
}

/* Sets a day's alpha and scale. Yesterday's scale is applied after the product, so that the
 * division need not be waited for. */
static INLINE void forward_day(const Recursion *chain, ptrdiff_t K, ptrdiff_t W, ptrdiff_t t) {
    const double *emission = chain->emissions + t * W;
    double *alpha = chain->alpha + t * W, sums[OCTET];
    reals total[PARTS], row[PARTS];
    for (ptrdiff_t k = 0; k < W; k += OCTET) {
        reals scale = SPREAD_REAL(1);
        if (chain->firsts[t])
            for (int p = 0; p < PARTS; p++) row[p] = LOAD_REALS(chain->start + k + p * REALS);
        else {
            times_matrix(alpha - W, chain->matrix + k, K, W, row);
            scale = SPREAD_REAL(chain->scale[t - 1]);
        }
        for (int p = 0; p < PARTS; p++) {
            row[p] = TIMES(TIMES(row[p], LOAD_REALS(emission + k + p * REALS)), scale);
            STORE_REALS(alpha + k + p * REALS, row[p]);
            total[p] = k ? PLUS(total[p], row[p]) : row[p];
        }
    }
    for (int p = 0; p < PARTS; p++) STORE_REALS(sums + p * REALS, total[p]);
    for (int i = 0; i < 4; i++) sums[i] += sums[i + 4];
    chain->scale[t] = 1 / ((sums[0] + sums[2]) + (sums[1] + sums[3]));
}

/* Sets a day's posteriors[K][N], scales its alpha, and turns its emissions into the future:
 * emission * beta * scale. */
static INLINE void backward_day(const Recursion *chain, ptrdiff_t K, ptrdiff_t W, ptrdiff_t t,
                                double *posteriors) {
    double *alpha = chain->alpha + t * W, *future = chain->emissions + t * W, joint[OCTET];
    const reals scale = SPREAD_REAL(chain->scale[t]);
    const reals onward = chain->firsts[t] ? SPREAD_REAL(0) : scale;
    for (ptrdiff_t k = 0; k < W; k += OCTET) {
        reals beta[PARTS];
        if (t + 1 == chain->N || chain->firsts[t + 1])
            for (int p = 0; p < PARTS; p++) beta[p] = SPREAD_REAL(1);
        else
            times_matrix(future + W, chain->transposed + k, K, W, beta);
        for (ptrdiff_t p = 0, at = k; p < PARTS; p++, at += REALS) {
            const reals filtered = TIMES(LOAD_REALS(alpha + at), scale);
            STORE_REALS(alpha + at, filtered);
            STORE_REALS(future + at, TIMES(TIMES(LOAD_REALS(future + at), onward), beta[p]));
            STORE_REALS(joint + p * REALS, TIMES(filtered, beta[p]));
        }
        for (ptrdiff_t i = 0; i < OCTET && k + i < K; i++)
            posteriors[(k + i) * chain->N + t] = joint[i];
    }
}

/* pairs[j][k] += filtered[t][j] * future[t + 1][k] for first <= t < last, two j at a time. */
static INLINE void add_pairs(const Recursion *chain, ptrdiff_t W, ptrdiff_t first, ptrdiff_t last) {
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

/* Each day depends on the one before, so runs of whole sequences are interleaved. */
static INLINE void run_forward(const Recursion *chain, ptrdiff_t K, ptrdiff_t W) {
    for (ptrdiff_t i = 0; i < chain->longest; i++)
        for (int run = 0; run < RUNS; run++)
            if (chain->cuts[run] + i < chain->cuts[run + 1]) forward_day(chain, K, W, chain->cuts[run] + i);
}

static INLINE void run_backward(const Recursion *chain, ptrdiff_t K, ptrdiff_t W,
                                double *posteriors) {
    const ptrdiff_t N = chain->N;
    for (ptrdiff_t i = 1; i <= chain->longest; i++)
        for (int run = 0; run < RUNS; run++)
            if (chain->cuts[run + 1] - i >= chain->cuts[run])
                backward_day(chain, K, W, chain->cuts[run + 1] - i, posteriors);
    for (ptrdiff_t t = 0; t < N; t += PAGE) add_pairs(chain, W, t, t + PAGE < N ? t + PAGE : N - 1);
}

/* Up to eight states is the usual case, and each such number gets loops of its own. */
static void forward(Recursion chain, const double *log_emissions, double *peaks) {
    shift_emissions(&chain, chain.K, chain.W, log_emissions, peaks);
    if (chain.W > OCTET) run_forward(&chain, chain.K, chain.W);
    else UNROLLED(chain.K, run_forward(&chain, n, OCTET))
}

static void backward(Recursion chain, double *posteriors) {
    if (chain.W > OCTET) run_backward(&chain, chain.K, chain.W, posteriors);
    else UNROLLED(chain.K, run_backward(&chain, n, OCTET, posteriors))
}
