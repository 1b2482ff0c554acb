/* The logistic network, in single precision. A day is stepped for an octet of sequences side by
 * side; a station is regressed on a page of days at a time. */

#if defined(__GNUC__) && !defined(__clang__)
#define EACH_LANE(l) _Pragma("GCC unroll 1") for (int l = 0; l < OCTET; l++) /* or it stays scalar */
#else
#define EACH_LANE(l) for (int l = 0; l < OCTET; l++)
#endif

/* Hold an octet of values between -30 and 30. */
static INLINE void bound(float *values) {
    for (int p = 0; p < OCTET; p += LANES)
        STORE_SINGLES(values + p, CLIP(LOAD_SINGLES(values + p), -30.f, 30.f));
}

/* exp(x), once `bound` has held x. */
static INLINE float bounded_exp(float x) {
    const float rounder = 0x1.8p23f;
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

/* memcpy may move half a vector at a time, and then the next load of it stalls. */
static INLINE void copy_octet(float *target, const float *source) {
    for (int p = 0; p < OCTET; p += LANES) STORE_SINGLES(target + p, LOAD_SINGLES(source + p));
}

/* Set a station's log odds, less its intercept, from the rows of `values` that it reads. */
static INLINE void weigh_sources(const int32_t *source, const float *weights, ptrdiff_t n,
                                 const float *values, float *linear) {
    for (int p = 0; p < OCTET; p += LANES) {
        singles even = SPREAD_SINGLE(0), odd = even;
        ptrdiff_t j = 0;
#define TERM(sum, j) \
    ADD_PRODUCT(sum, SPREAD_SINGLE(weights[j]), LOAD_SINGLES(values + (size_t)source[j] * OCTET + p))
        for (; j + 3 < n; j += 4)
            even = TERM(TERM(even, j), j + 2), odd = TERM(TERM(odd, j + 1), j + 3);
        if (j + 1 < n) even = TERM(even, j), odd = TERM(odd, j + 1), j += 2;
        if (j < n) even = TERM(even, j);
#undef TERM
        STORE_SINGLES(linear + p, ADD_PRODUCT(even, odd, SPREAD_SINGLE(1)));
    }
}

/* Turn a day of each of eight sequences into readings[M][OCTET], and back. */
static void to_lanes(const int8_t *const *days, ptrdiff_t M, float *RESTRICT readings) {
    for (ptrdiff_t first = 0; first < M; first += STRIP) {
        const ptrdiff_t n = M - first < STRIP ? M - first : STRIP;
        int8_t rows[OCTET][STRIP], mixed[STRIP * OCTET];
        for (int l = 0; l < OCTET; l++)
            if (n == STRIP) memcpy(rows[l], days[l] + first, STRIP);
            else memcpy(memset(rows[l], 0, STRIP), days[l] + first, (size_t)n);
        for (int v = 0; v < STRIP; v++)
            for (int l = 0; l < OCTET; l++) mixed[v * OCTET + l] = rows[l][v];
        for (ptrdiff_t i = 0; i < n * OCTET; i++) readings[first * OCTET + i] = mixed[i];
    }
}

static void from_lanes(const float *RESTRICT readings, ptrdiff_t M, int8_t *const *days) {
    for (ptrdiff_t first = 0; first < M; first += STRIP) {
        const ptrdiff_t n = M - first < STRIP ? M - first : STRIP;
        int8_t rows[OCTET][STRIP], mixed[STRIP * OCTET] = {0};
        for (ptrdiff_t i = 0; i < n * OCTET; i++) mixed[i] = (int8_t)readings[first * OCTET + i];
        for (int v = 0; v < STRIP; v++)
            for (int l = 0; l < OCTET; l++) rows[l][v] = mixed[v * OCTET + l];
        for (int l = 0; l < OCTET; l++)
            if (n == STRIP) memcpy(days[l] + first, rows[l], STRIP);
            else memcpy(days[l] + first, rows[l], (size_t)n);
    }
}

static INLINE int has_gap(const float *readings) {
    uint64_t signs = 0, two;
    for (int l = 0; l < OCTET; l += 2) memcpy(&two, readings + l, sizeof two), signs |= two;
    return (signs & 0x8000000080000000) != 0;
}

/* The stations of a level do not depend on each other. So each of the next two functions weighs
 * them all before it takes an exponential, and the processor can overlap their work. */

/* Draw one day's `readings` in `states`, from `noise`, [M][n_lanes] and padded. With `modulation`,
 * [M][2][OCTET], the log odds are offset + gain * today's terms + the rest. */
static void draw_day(const Network *net, float *values, float *readings, const int32_t *states,
                     const uint32_t *noise, ptrdiff_t n_lanes, const float *modulation) {
    const Network n = *net;
    ptrdiff_t state[OCTET];
    for (int l = 0; l < OCTET; l++) state[l] = states[l];
    for (const int32_t *level = n.levels; level[0] < n.M; level++) {
        const int32_t *begin = n.by_level + level[0], *end = n.by_level + level[1];
        for (const int32_t *at = begin; at < end; at++) {
            const ptrdiff_t v = *at;
            const int32_t *source = n.source + v * n.W;
            const float *weights = n.weights + v * n.W, *intercepts = n.intercepts + v * n.K;
            float eta[OCTET], today[OCTET], shift[OCTET];
            if (modulation) {
                const float *offset = modulation + 2 * v * OCTET, *gain = offset + OCTET;
                weigh_sources(source, weights, n.n_today, values, today);
                weigh_sources(source + n.n_today, weights + n.n_today, n.W - n.n_today, values, eta);
                EACH_LANE(l) eta[l] += offset[l] + gain[l] * today[l];
            } else
                weigh_sources(source, weights, n.W, values, eta);
            for (int p = 0; p < OCTET; p += LANES)
                STORE_SINGLES(shift + p, PICK_SINGLES(intercepts, state + p));
            EACH_LANE(l) eta[l] = -eta[l] - shift[l];
            bound(eta);
            copy_octet(readings + v * OCTET, eta);
        }
        for (const int32_t *at = begin; at < end; at++) {
            const ptrdiff_t v = *at;
            const uint32_t *words = noise + v * n_lanes;
            const float mean = n.mean[v];
            float x[OCTET], anomaly[OCTET];
            copy_octet(x, readings + v * OCTET);
            EACH_LANE(l) {
                const float uniform = ((float)(int32_t)(words[l] >> 9) + 0.5f) * 0x1p-23f;
                x[l] = uniform * (1 + bounded_exp(x[l])) < 1 ? 1.f : 0.f;
                anomaly[l] = x[l] - mean;
            }
            copy_octet(readings + v * OCTET, x);
            copy_octet(values + v * OCTET, anomaly);
        }
    }
}

/* Set one day's anomalies from its `readings`, -1 for a gap. A gap is replaced by its probability,
 * with the state left out. `linear` gets the log odds of stations with gaps, or of `all`. */
static void observe_day(const Network *net, float *values, const float *readings, float *linear,
                        int all) {
    const Network n = *net;
    for (const int32_t *level = n.levels; level[0] < n.M; level++) {
        const int32_t *begin = n.by_level + level[0], *end = n.by_level + level[1];
        for (const int32_t *at = begin; at < end; at++) {
            const ptrdiff_t v = *at;
            if (all || has_gap(readings + v * OCTET))
                weigh_sources(n.source + v * n.W, n.weights + v * n.W, n.W, values,
                              linear + v * OCTET);
        }
        for (const int32_t *at = begin; at < end; at++) {
            const ptrdiff_t v = *at;
            const float mean = n.mean[v];
            float x[OCTET], eta[OCTET];
            copy_octet(x, readings + v * OCTET);
            if (has_gap(readings + v * OCTET)) {
                const float against = (1 - mean) / mean;
                copy_octet(eta, linear + v * OCTET);
                bound(eta);
                EACH_LANE(l) {
                    const float guess = 1 / (1 + bounded_exp(-eta[l]) * against);
                    x[l] = x[l] < 0 ? guess : x[l];
                }
            }
            EACH_LANE(l) x[l] -= mean;
            copy_octet(values + v * OCTET, x);
        }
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

/* Set linear[PAGE] to the weighted sum of some rows, from day `first` on, held as by `bound`. */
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
        for (int i = 0; i < RUN; i++)
            STORE_SINGLES(linear + t + i * LANES, CLIP(sum[i], -30.f, 30.f));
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

/* Add a page to the lower triangle of a Hessian, sums[W + K, made even][width][OCTET]. The `width`
 * rows, a multiple of 4, are W predictors, ones, and padding; `variances` are as set below. */
static void add_curvature(const float *rows, ptrdiff_t width, ptrdiff_t W, const float *variances,
                          ptrdiff_t K, float *sums) {
    for (ptrdiff_t i = 0; i < W + K; i += 2) {
        float ALIGNED factor[2][PAGE];
        for (int a = 0; a < 2; a++)
            if (i + a < W)
                for (int t = 0; t < PAGE; t++)
                    factor[a][t] = variances[K * PAGE + t] * rows[(i + a) * PAGE + t];
            else memcpy(factor[a], variances + (i + a - W) * PAGE, sizeof factor[a]);
        for (ptrdiff_t j = 0; j <= i + 1 && j <= W; j += 4)
            for (int p = 0; p < OCTET; p += LANES) {
                float *block = sums + (i * width + j) * OCTET + p;
                singles sum[2][4];
#define EACH_PAIR for (int b = 0; b < 4; b++) for (int a = 0; a < 2; a++)
                EACH_PAIR sum[a][b] = LOAD_SINGLES(block + (a * width + b) * OCTET);
                for (int t = p; t < PAGE; t += OCTET)
                    EACH_PAIR sum[a][b] = ADD_PRODUCT(sum[a][b], LOAD_SINGLES(factor[a] + t),
                                                      LOAD_SINGLES(rows + (j + b) * PAGE + t));
                EACH_PAIR STORE_SINGLES(block + (a * width + b) * OCTET, sum[a][b]);
#undef EACH_PAIR
            }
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
