/* The logistic network, in single precision. A day is stepped for an octet of sequences side by
 * side; a station is regressed on a page of days at a time. */

#if defined(__GNUC__) && !defined(__clang__)
#define EACH_LANE(l) _Pragma("GCC unroll 1") for (int l = 0; l < OCTET; l++) /* or it stays scalar */
#else
#define EACH_LANE(l) for (int l = 0; l < OCTET; l++)
#endif

/* exp(x), with x held between -30 and 30. */
static INLINE float bounded_exp(float x) {
    const float rounder = 0x1.8p23f;
    x = x < 30 ? x : 30;
    x = x > -30 ? x : -30;
    const float shifted = x * 1.44269504f + rounder, k = shifted - rounder;
    const float r = x - k * 0.693359375f + k * 2.12194440e-4f, r2 = r * r;
    const float tail = (1.f / 2 + r * (1.f / 6)) +
                       r2 * ((1.f / 24 + r * (1.f / 120)) + r2 * (1.f / 720 + r * (1.f / 5040)));
    uint32_t bits;
    float power;
    memcpy(&bits, &shifted, sizeof bits);
    bits = (bits + 127) << 23;
    memcpy(&power, &bits, sizeof power);
    return (1 + (r + r2 * tail)) * power;
}

/* Set a station's log odds, less its intercept, from the rows of `values` that it reads. */
static INLINE void weigh_sources(const int32_t *source, const float *weights, ptrdiff_t n,
                                 const float *values, float *linear) {
    for (int p = 0; p < OCTET; p += LANES) {
        singles even = SPREAD_SINGLE(0), odd = even;
        ptrdiff_t j = 0;
#define TERM(sum, j) \
    ADD_PRODUCT(sum, SPREAD_SINGLE(weights[j]), LOAD_SINGLES(values + (size_t)source[j] * OCTET + p))
        for (; j + 1 < n; j += 2) even = TERM(even, j), odd = TERM(odd, j + 1);
        if (j < n) even = TERM(even, j);
#undef TERM
        STORE_SINGLES(linear + p, ADD_PRODUCT(even, odd, SPREAD_SINGLE(1)));
    }
}

/* Visit one day's stations in order, setting their rows of `values` and of `linear`. With `noise`,
 * [M][n_lanes] and padded, readings are drawn in `states`; otherwise they are given, -1 for a gap.
 * With `modulation`, [M][2][OCTET], the log odds are offset + gain * today's terms + the rest. */
static void step_day(const Network *net, float *values, float *readings, float *linear,
                     const int32_t *states, const uint32_t *noise, ptrdiff_t n_lanes,
                     const float *modulation) {
    for (ptrdiff_t i = 0; i < net->M; i++) {
        const ptrdiff_t v = net->order[i];
        const float mean = net->mean[v];
        float eta[OCTET], x[OCTET], anomaly[OCTET], shift[OCTET];
        const int32_t *source = net->source + v * net->W;
        const float *weights = net->weights + v * net->W;
        if (modulation) {
            const float *offset = modulation + 2 * v * OCTET, *gain = offset + OCTET;
            const ptrdiff_t n = net->n_today;
            weigh_sources(source, weights, n, values, x);
            weigh_sources(source + n, weights + n, net->W - n, values, eta);
            EACH_LANE(l) eta[l] += offset[l] + gain[l] * x[l];
        } else
            weigh_sources(source, weights, net->W, values, eta);
        if (noise) {
            const uint32_t *words = noise + v * n_lanes;
            for (int l = 0; l < OCTET; l++) shift[l] = net->intercepts[v * net->K + states[l]];
            EACH_LANE(l) {
                const float uniform = ((float)(int32_t)(words[l] >> 9) + 0.5f) * 0x1p-23f;
                x[l] = uniform * (1 + bounded_exp(-eta[l] - shift[l])) < 1 ? 1.f : 0.f;
                anomaly[l] = x[l] - mean;
            }
            memcpy(readings + v * OCTET, x, sizeof x);
        } else { /* A gap is replaced by its probability, with the state left out. */
            const float against = (1 - mean) / mean;
            memcpy(x, readings + v * OCTET, sizeof x);
            EACH_LANE(l) {
                const float guess = 1 / (1 + bounded_exp(-eta[l]) * against);
                anomaly[l] = (x[l] < 0 ? guess : x[l]) - mean;
            }
        }
        memcpy(values + v * OCTET, anomaly, sizeof anomaly);
        memcpy(linear + v * OCTET, eta, sizeof eta);
    }
}

/* Update a fast and a slow moving average with value - less, where there is a reading. */
static INLINE void update_averages(const float *RESTRICT reading, const float *RESTRICT value,
                                   const float *RESTRICT less, float *RESTRICT fast,
                                   float *RESTRICT slow, float *RESTRICT total,
                                   float *RESTRICT count) {
    EACH_LANE(l) {
        const float x = value[l] - less[l], weight = reading[l] < 0 ? 0.f : 1.f;
        fast[l] += weight * (float)(1 - FAST_DECAY) * ((float)MEMORY_SCALE * x - fast[l]);
        total[l] += weight * (x - (float)(1 - SLOW_DECAY) * total[l]);
        count[l] += weight * (1 - (float)(1 - SLOW_DECAY) * count[l]);
        slow[l] = (float)MEMORY_SCALE * total[l] / (count[l] + (float)PRIOR_DAYS);
    }
}

/* Make today yesterday. Average the network's anomaly, and each station's difference from it. */
static void end_day(const Network *net, float *values, const float *readings) {
    const ptrdiff_t M = net->M, block = (M + 1) * OCTET;
    float *fast = values + 2 * M * OCTET, *slow = fast + block;
    float *total = slow + block, *count = total + block;
    float shared[OCTET] = {0}, n_read[OCTET] = {0}, none[OCTET] = {0};
    memcpy(values + M * OCTET, values, (size_t)M * OCTET * sizeof *values);
    if (!net->memory) return;
    for (ptrdiff_t at = 0; at < M * OCTET; at += OCTET)
        EACH_LANE(l) {
            const float weight = readings[at + l] < 0 ? 0.f : 1.f;
            shared[l] += weight * values[at + l];
            n_read[l] += weight;
        }
    EACH_LANE(l) shared[l] /= n_read[l] > 1 ? n_read[l] : 1, n_read[l] -= 1;
    for (ptrdiff_t at = 0; at <= M * OCTET; at += OCTET) {
        const int whole = at == M * OCTET;
        update_averages(whole ? n_read : readings + at, whole ? shared : values + at,
                        whole ? none : shared, fast + at, slow + at, total + at, count + at);
    }
}

/* Set linear[PAGE] to the weighted sum of some rows, from day `first` on. */
static void weigh_rows(const float *const *rows, ptrdiff_t first, const float *weights, ptrdiff_t n,
                       float *linear) {
    enum { RUN = 8 };
    for (int t = 0; t < PAGE; t += RUN * LANES) {
        singles sum[RUN];
        for (int i = 0; i < RUN; i++) sum[i] = SPREAD_SINGLE(0);
        for (ptrdiff_t j = 0; j < n; j++)
            for (int i = 0; i < RUN; i++)
                sum[i] = ADD_PRODUCT(sum[i], SPREAD_SINGLE(weights[j]),
                                     LOAD_SINGLES(rows[j] + first + t + i * LANES));
        for (int i = 0; i < RUN; i++) STORE_SINGLES(linear + t + i * LANES, sum[i]);
    }
}

/* Add factor[PAGE] times each of some rows to that row's SUMS running sums. */
static void add_products(const float *const *rows, ptrdiff_t first, ptrdiff_t n,
                         const float *factor, float *sums) {
    for (ptrdiff_t j = 0; j < n; j++, sums += SUMS) {
        const float *row = rows[j] + first;
        singles sum[SUMS / LANES];
        for (int i = 0; i < SUMS / LANES; i++) sum[i] = LOAD_SINGLES(sums + i * LANES);
        for (int t = 0; t < PAGE; t += SUMS)
            for (int i = 0; i < SUMS / LANES; i++)
                sum[i] = ADD_PRODUCT(sum[i], LOAD_SINGLES(factor + t + i * LANES),
                                     LOAD_SINGLES(row + t + i * LANES));
        for (int i = 0; i < SUMS / LANES; i++) STORE_SINGLES(sums + i * LANES, sum[i]);
    }
}

/* Set residuals[K + 1][PAGE] to weight * (y - p) and variances[K + 1][PAGE] to weight * p (1 - p),
 * for each state and then summed. */
static void differentiate(const float *RESTRICT linear, const int8_t *RESTRICT codes,
                          const float *RESTRICT weights, ptrdiff_t stride, const float *odds,
                          ptrdiff_t K, float *RESTRICT residuals, float *RESTRICT variances) {
    float shared[PAGE], read[PAGE], dry[PAGE], residual[PAGE], variance[PAGE];
    for (int t = 0; t < PAGE; t++) {
        shared[t] = bounded_exp(linear[t]);
        read[t] = codes[t] < 0 ? 0.f : 1.f;
        dry[t] = codes[t] == 0 ? 1.f : 0.f;
        residual[t] = variance[t] = 0;
    }
    for (ptrdiff_t k = 0; k < K; k++, weights += stride, residuals += PAGE, variances += PAGE)
        for (int t = 0; t < PAGE; t++) {
            const float q = 1 / (1 + shared[t] * odds[k]), weight = weights[t] * read[t];
            residual[t] += residuals[t] = weight * (q - dry[t]);
            variance[t] += variances[t] = weight * (q * (1 - q) + 1e-9f);
        }
    memcpy(residuals, residual, sizeof residual);
    memcpy(variances, variance, sizeof variance);
}

/* Multiply products[K][PAGE] by one over each reading's probability. One exponential serves all the
 * states: that is 1 + exp(-linear) / odds if wet, and 1 + exp(linear) * odds if dry. */
static void multiply_inverse_probabilities(const float *RESTRICT linear,
                                           const int8_t *RESTRICT codes, const float *odds,
                                           ptrdiff_t K, double *RESTRICT products) {
    float if_wet[PAGE], if_dry[PAGE];
    for (int t = 0; t < PAGE; t++) {
        const float against = bounded_exp(codes[t] > 0 ? -linear[t] : linear[t]);
        if_wet[t] = codes[t] > 0 ? against : 0.f;
        if_dry[t] = codes[t] == 0 ? against : 0.f;
    }
    for (ptrdiff_t k = 0; k < K; k++, products += PAGE) {
        const float own = odds[k], inverse = 1 / own;
        for (int t = 0; t < PAGE; t++) products[t] *= 1 + (if_wet[t] * inverse + if_dry[t] * own);
    }
}
